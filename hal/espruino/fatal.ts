/**
 * The image takes the serial port from Espruino, which then has nowhere to report that the
 * firmware has stopped. These lines say so in its place. The watchdog restarts the ESP32 later.
 */
import type { Process, SerialPort, Utilities } from './platform.js';

declare const E: Utilities;
declare const Serial1: SerialPort;
declare const process: Process;

/** The line end in front finishes any line that was cut short. */
const FATAL_LINE_START = '\n{"type":"fatal","error":';

export function reportFatalErrors(): void {
  // Hardly a variable is free here, so the line is one constant.
  E.on('errorFlag', (flags) => {
    if (flags.indexOf('MEMORY') < 0) return;
    Serial1.write(
      FATAL_LINE_START +
        '"out-of-memory","message":"The image does not fit in memory. Type //repl, run ' +
        'ESP32.enableBLE(false) and flash again. If BLE is off already, use Moddable."}\n',
    );
  });
  process.on('uncaughtException', (error) => {
    Serial1.write(FATAL_LINE_START + '"exception","message":' + JSON.stringify('' + error) + '}\n');
  });
}
