/** DTR and RTS on Windows, on a stand-in that does what serialport's serialport_win.cpp does. */
import { EventEmitter } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';

const states = [];
const lines = { dtr: false, rts: false };
const move = (change) => void states.push({ ...Object.assign(lines, change) });

class SerialPort extends EventEmitter {
  isOpen = true;
  constructor({ hupcl, rtscts }, opened) {
    super();
    move({ rts: rtscts });
    move({ dtr: hupcl });
    queueMicrotask(() => opened(null));
  }
  set({ dtr = true, rts = true }, done) {
    move({ rts });
    move({ dtr });
    done(null);
  }
  /** The driver's order is not known, so this is the worse one. */
  close(done) {
    move({ dtr: false });
    move({ rts: false });
    this.isOpen = false;
    this.emit('close');
    done(null);
  }
}

test('an open port has both lines asserted, and RTS is never asserted alone', async () => {
  vi.resetModules();
  vi.doMock('serialport', () => ({ SerialPort }));
  const { SerialLink } = await import('../../tools/device/serial.js');
  const platform = vi.spyOn(process, 'platform', 'get').mockReturnValue('win32');
  onTestFinished(() => {
    platform.mockRestore();
    vi.doUnmock('serialport');
    vi.resetModules();
  });

  const link = new SerialLink('COM3');
  await new Promise((opened) => link.open({ opened, received() {}, lost() {} }));
  // With DTR asserted, a bridge that moves RTS by itself cannot pull EN low.
  expect(lines).toEqual({ dtr: true, rts: true });
  await link.close();
  expect(states.filter(({ dtr, rts }) => rts && !dtr)).toEqual([]);
});
