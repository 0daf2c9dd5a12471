/**
 * The image takes the serial port from Espruino, which then has nowhere to report that the
 * firmware has stopped. These lines say so in its place. The watchdog restarts the ESP32 later.
 */
import type { Process, SerialPort, Utilities } from './platform.js';

declare const E: Utilities;
declare const Serial1: SerialPort;
declare const process: Process;
declare function peek32(address: number): number;
declare function poke32(address: number, value: number): void;

/** A spare register that only a loss of power or the EN button clears. */
export const RTC_CNTL_STORE0_REG = 0x3ff4804c;
/** Our choice: "RK", and unlike any value that other code is likely to leave there. */
const STARTING = 0x524b0001;

/** The line end in front finishes any line that was cut short. */
const FATAL_LINE_START = '\n{"type":"fatal","error":';
const ADVICE_AND_LINE_END =
  ' Type //repl, run ESP32.enableBLE(false) and flash again. If BLE is off, use Moddable."}\n';

let said = '';
/** The last character of the line that is arriving. */
let last = '';

function say(line: string): void {
  Serial1.write((said = line));
}

/**
 * The watchdog leaves 10 s between two tries, and a host that connects meanwhile has missed the line.
 * So it answers each line that arrives, except its own echo: an empty line, and one that ends in a brace.
 */
export function repeatFatal(text: string): void {
  for (let i = 0; i < text.length; i++) {
    if (text[i] === '\n') {
      if (said && last && last !== '}') Serial1.write(said);
      last = '';
    } else if (text[i] !== '\r') last = text[i];
  }
}

export function endStartUp(): void {
  poke32(RTC_CNTL_STORE0_REG, 0);
}

/**
 * Espruino often crashes when it runs out of variables, and then starts the image again before it
 * reads the console. So the start after one that never reached `endStartUp` goes no further: it
 * says why, and leaves the time until the watchdog bites for `//repl`.
 */
export function beginStartUp(): void {
  if (peek32(RTC_CNTL_STORE0_REG) === STARTING) {
    endStartUp();
    say(
      FATAL_LINE_START +
        '"start-failed","message":"The last start did not finish. The image may not fit in memory.' +
        ADVICE_AND_LINE_END,
    );
    throw new Error('start-failed');
  }
  poke32(RTC_CNTL_STORE0_REG, STARTING);
}

export function reportFatalErrors(): void {
  // Hardly a variable is free here, so the line is one constant.
  E.on('errorFlag', (flags) => {
    if (flags.indexOf('MEMORY') < 0) return;
    say(
      FATAL_LINE_START +
        '"out-of-memory","message":"The image does not fit in memory.' +
        ADVICE_AND_LINE_END,
    );
  });
  process.on('uncaughtException', (error) => {
    say(FATAL_LINE_START + '"exception","message":' + JSON.stringify('' + error) + '}\n');
  });
}
