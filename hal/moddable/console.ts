import Serial from 'embedded:io/serial';
import type { Hal } from '../hal.js';

/** UART0, which a development board wires to USB. A debug build keeps it for the debugger. */
const PORT = 0;
const BAUD = 115200;

export interface ConsolePins {
  transmit: number;
  receive: number;
}

/** One character is one byte, in both directions. */
export function openConsole(pins: ConsolePins): Pick<Hal, 'send' | 'onReceive'> {
  let freeBytes = 0;
  let receive: ((text: string) => void) | undefined;

  const serial = new Serial({
    port: PORT,
    baud: BAUD,
    transmit: pins.transmit,
    receive: pins.receive,
    onReadable() {
      const buffer = serial.read() as ArrayBuffer | undefined;
      if (!buffer || !receive) return;
      // Passing the bytes as arguments would take up to 128 stack slots.
      const bytes = new Uint8Array(buffer);
      let text = '';
      for (let at = 0; at < bytes.length; at++) text += String.fromCharCode(bytes[at]);
      receive(text);
    },
    onWritable(count) {
      freeBytes = count;
    },
  });

  return {
    send(text) {
      const count = Math.min(text.length, freeBytes);
      if (!count) return 0;
      const bytes = new Uint8Array(count);
      for (let at = 0; at < count; at++) bytes[at] = text.charCodeAt(at);
      serial.write(bytes);
      freeBytes -= count;
      return count;
    },
    onReceive(listener) {
      receive = listener;
    },
  };
}
