/** A serial port as a link. It keeps trying to open the port, so a cable may come and go. */
import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { SerialPort } from 'serialport';
import { Device } from './device.js';
import type { Link, LinkListener } from './link.js';

const BAUD = 115_200;
const REOPEN_MS = 250;
const STTY_MS = 2000;
const PROBE_MS = 1000;

function explain(error: Error): string {
  if (/no such file|file not found/i.test(error.message)) {
    return 'does not exist. Check the cable and the name of the port';
  }
  if (/permission denied/i.test(error.message)) {
    return 'may not be opened by this user. On Linux, join the group that owns it (often dialout)';
  }
  if (/lock|busy|access denied/i.test(error.message)) {
    return 'is in use. Close the other program, such as a terminal or railkeeper serve';
  }
  return `cannot be opened as a serial port (${error.message.replace(/^Error:? /, '')})`;
}

/** Names such as COM3 are not in the file system, so only what is surely wrong is refused. */
function isOrdinaryFile(path: string): boolean {
  try {
    return process.platform !== 'win32' && !statSync(path).isCharacterDevice();
  } catch {
    return false;
  }
}

/**
 * With HUPCL, which is the default, closing a port drops DTR and RTS and the next open raises them.
 * serialport can only set that flag, so stty clears it, where there is one.
 */
function keepLinesAtClose(path: string): Promise<void> {
  return new Promise((resolve) => {
    if (process.platform === 'win32') return resolve();
    const option = process.platform === 'linux' ? '-F' : '-f';
    execFile('stty', [option, path, '-hupcl'], { timeout: STTY_MS }, () => resolve());
  });
}

export class SerialLink implements Link {
  private port: SerialPort | undefined;
  private reopenTimer: NodeJS.Timeout | undefined;
  private opening: Promise<void> = Promise.resolve();
  private closed = false;
  private lastReason = '';

  constructor(readonly name: string) {
    if (name === '') throw new Error('The name of the port is empty.');
  }

  open(listener: LinkListener): void {
    this.opening = this.openPort().then(
      (port) => this.adopt(port, listener),
      (error: Error) => this.lose(error.message, listener),
    );
  }

  write(text: string): void {
    this.port?.write(text, 'latin1');
  }

  after(ms: number, run: () => void): () => void {
    const timer = setTimeout(run, ms);
    return () => clearTimeout(timer);
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.reopenTimer);
    await this.opening;
    const port = this.port;
    this.port = undefined;
    if (port?.isOpen) await new Promise((resolve) => port.close(resolve));
  }

  private openPort(): Promise<SerialPort> {
    return new Promise((resolve, reject) => {
      if (isOrdinaryFile(this.name)) return reject(new Error('is not a serial port'));
      // A development board resets when RTS is asserted without DTR. We never set either line,
      // and on Windows these two options keep both off.
      const port: SerialPort = new SerialPort(
        { path: this.name, baudRate: BAUD, hupcl: false, rtscts: false },
        (error) => {
          if (error) reject(new Error(explain(error)));
          else resolve(keepLinesAtClose(this.name).then(() => port));
        },
      );
    });
  }

  private adopt(port: SerialPort, listener: LinkListener): void {
    // serialport takes a hang-up in the middle of a read for "no data yet", and spins. A drain fails.
    const probe = setInterval(() => port.drain((error) => error && drop()), PROBE_MS).unref();
    const drop = (): void => {
      clearInterval(probe);
      if (this.port !== port) return;
      this.port = undefined;
      if (port.isOpen) port.close(() => {});
      this.lose('was disconnected', listener);
    };
    this.port = port;
    this.lastReason = '';
    port.on('error', drop).on('close', drop);
    port.on('data', (bytes: Buffer) => listener.received(bytes.toString('latin1')));
    listener.opened();
  }

  private lose(reason: string, listener: LinkListener): void {
    if (this.closed) return;
    this.reopenTimer = setTimeout(() => this.open(listener), REOPEN_MS);
    if (reason === this.lastReason) return;
    this.lastReason = reason;
    listener.lost(reason);
  }
}

/** Returns at once: `await device.connected()` gives the device's `info`, or says what is wrong. */
export const openSerial = (path: string): Device => new Device(new SerialLink(path));
