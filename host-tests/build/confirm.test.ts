/** How long `flash` waits for a new image to say who it is. */
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { confirm, expectedOf } from '../../tools/cli/flash/confirm.js';
import { findBoard } from '../../tools/cli/sim/boards.js';
import type { LinkListener } from '../../tools/device/link.js';

const CHANNEL = { type: 'channel', name: 'a', chip: 'u1', input: 'VCCA', unit: 'millivolts' };
const ROW_MS = 3000;

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test.each([
  [40, 'did not take'],
  [200, 'did not say who it is'],
  [0, 'did not take', ''],
  [0, 'does not speak', 'Uncaught SyntaxError\r\n'],
])(
  'after a silent minute, %d rows at one every 3 s end with: %s',
  async (rows, message, noise?) => {
    let listener: LinkListener;
    let marker;
    const say = (line) => listener.received(`${JSON.stringify(line)}\n`);
    const outcome = confirm(expectedOf(await findBoard('demo')), {
      name: 'port',
      open: (given) => (listener = given).opened(),
      write: (text) => (marker ??= /@\d+/.exec(text)![0]),
      after(ms, run) {
        const timer = setTimeout(run, ms);
        return () => clearTimeout(timer);
      },
      close: async () => {},
    }).catch((error) => error.message);
    listener!.received(noise ?? '');
    await vi.advanceTimersByTimeAsync(60_000);
    say({ type: 'done', command: marker, ok: false, error: 'unknown-command' });
    for (let row = 0; row < rows; row++) {
      await vi.advanceTimersByTimeAsync(ROW_MS);
      say(CHANNEL);
    }
    say({ type: 'done', command: 'info', ok: true, product: 'railkeeper', board: 'another' });
    expect(await outcome).toContain(message);
  },
);
