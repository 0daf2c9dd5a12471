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
/** Under Node 26, what serialport's callbacks set off waits for the next timer, and so would a close. */
const TICK_MS = 10;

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
    return !isWindows() && !statSync(path).isCharacterDevice();
  } catch {
    return false;
  }
}

const isWindows = (): boolean => process.platform === 'win32';

/** Windows only. A port without these lines refuses, and then cannot reset the board either. */
function setRts(port: SerialPort, rts: boolean): Promise<void> {
  return new Promise((resolve) => port.set({ dtr: true, rts }, () => resolve()));
}

/**
 * A development board resets while RTS is asserted without DTR, and some bridges, such as the CP2102C,
 * move RTS by themselves. So DTR stays asserted. RTS does too, because DTR alone holds GPIO0 low, and
 * a reset would then end in the ROM's loader.
 *
 * Linux and macOS have asserted both. With HUPCL, which is the default, closing a port drops them and
 * the next open raises them. serialport can only set that flag, so stty clears it, where there is one.
 */
function holdLines(port: SerialPort): Promise<void> {
  if (isWindows()) return setRts(port, true);
  return new Promise((resolve) => {
    const option = process.platform === 'linux' ? '-F' : '-f';
    execFile('stty', [option, port.path, '-hupcl'], { timeout: STTY_MS }, () => resolve());
  });
}

async function closePort(port: SerialPort): Promise<void> {
  // Windows drops both lines at a close, and RTS must not be the later.
  if (isWindows() && port.isOpen) await setRts(port, false);
  if (port.isOpen) await new Promise((resolve) => port.close(resolve));
}

export class SerialLink implements Link {
  private port: SerialPort | undefined;
  private reopenTimer: NodeJS.Timeout | undefined;
  private ticker: NodeJS.Timeout | undefined;
  private opening: Promise<void> = Promise.resolve();
  private closed = false;
  private lastReason = '';

  constructor(readonly name: string) {
    if (name === '') throw new Error('The name of the port is empty.');
  }

  open(listener: LinkListener): void {
    this.ticker ??= setInterval(() => undefined, TICK_MS).unref();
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
    if (port) await closePort(port);
    clearInterval(this.ticker);
  }

  private openPort(): Promise<SerialPort> {
    return new Promise((resolve, reject) => {
      if (isOrdinaryFile(this.name)) return reject(new Error('is not a serial port'));
      // On Windows, these two options open the port with DTR asserted and RTS not.
      const port: SerialPort = new SerialPort(
        { path: this.name, baudRate: BAUD, hupcl: isWindows(), rtscts: false },
        (error) => {
          if (error) reject(new Error(explain(error)));
          else resolve(holdLines(port).then(() => port));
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
      void closePort(port);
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
