/** What `flash` does at Espruino's prompt, before an upload and after one that fails. */
import { describe, expect, test, vi } from 'vitest';
import { replaceFirmware } from '../../tools/build/replace.js';
import { fakeEspruino, type ModuleOptions } from './fake-espruino.js';

/** Several pieces long, with bytes that only tokenised code has. */
const OLD = 'old firmware \x8a\xff\x00'.repeat(300);
const NEEDED = { variables: 4000, bytes: 20_000 };

async function failureOf(options: ModuleOptions, upload?: (module) => void) {
  const module = fakeEspruino({ firmware: OLD, ...options });
  const uploading = vi.fn(async () => upload?.(module));
  const error = await replaceFirmware(module.openLink, NEEDED, uploading).catch((it) => it);
  return { module, message: error?.message, uploads: uploading.mock.calls.length };
}

describe('a module that cannot run the image gets no upload, and its firmware back:', () => {
  test.each<[ModuleOptions, RegExp]>([
    [{ ble: true }, /2700 free variables.*needs 4000.*ESP32\.enableBLE\(false\)/],
    [{ freeVariables: 3999 }, /off already.*--target moddable/],
    [{ version: '2v24.103' }, /2v24\.103 is too old\. Install Espruino 2v25/],
    [{ version: '1v99', ble: true }, /too old[^]*enableBLE/],
    [{ board: 'ESP32C3_IDF4' }, /build for ESP32C3_IDF4/],
    [{ board: 'PUCKJS' }, /build for PUCKJS/],
  ])('%o', async (options, cause) => {
    const { module, message, uploads } = await failureOf(options);
    expect(message).toMatch(cause);
    expect(message).not.toContain('enableWifi');
    expect(message).toContain('started again');
    expect([uploads, module.running]).toEqual([0, OLD]);
  });
});

test.each(['2v25', '2v29.14', '2v100', '3v00'])('Espruino %s takes an upload', async (version) => {
  const { module, message } = await failureOf({ version }, (it) => {
    expect(it.running).toBeUndefined();
    it.files.set('.bootcde', 'new');
    it.load();
  });
  expect([message, module.running]).toEqual([undefined, 'new']);
});

describe('the old firmware comes back, and the cause is named, after an upload that', () => {
  const uploads = {
    'never began': () => {},
    'broke off in the middle of a line': (module) => {
      module.files.set('.bootcde', 'ne\xff');
      module.type('\x10require("Storage").write(".bootcde",atob("dw');
    },
    'started an image that does not work': (module) => {
      module.files.set('.bootcde', 'new');
      module.load();
    },
  };
  const cases = Object.keys(uploads).flatMap(
    (name) =>
      [
        [name, 256_000],
        [name, 22_000],
      ] as const,
  );
  test.each(cases)('%s, with %d bytes of Storage', async (name, storageBytes) => {
    const { module, message } = await failureOf({ storageBytes }, (it) => {
      // The new image must have room.
      expect(it.files.has('railkeeper.old')).toBe(storageBytes > OLD.length + NEEDED.bytes);
      uploads[name](it);
      throw new Error('The cause.');
    });
    expect(message).toBe('The cause.\nThe earlier firmware has been started again.');
    expect(module.running).toBe(OLD);
  });
});

test("a failed first upload leaves neither half an image nor an earlier upload's spare", async () => {
  const module = fakeEspruino();
  module.files.set('railkeeper.old', OLD);
  const upload = async () => {
    module.files.set('.bootcde', 'ne\xff');
    throw new Error('The cause.');
  };
  await expect(replaceFirmware(module.openLink, NEEDED, upload)).rejects.toThrow('has none now');
  expect([...module.files.keys()]).toEqual([]);
});

test('a damaged copy is never started', async () => {
  const { module, message } = await failureOf({}, (it) => {
    it.files.set('.bootcde', 'new').set('railkeeper.old', OLD.replace('old', 'odd'));
    throw new Error('The cause.');
  });
  expect(message).toMatch(/NOT supervised.*does not read back right/);
  expect([module.running, module.files.has('.bootcde')]).toEqual([undefined, false]);
});

test('a board that stays silent after a failed upload is said to be unsupervised', async () => {
  const { message } = await failureOf({}, (module) => {
    module.type = () => {};
    throw new Error('The cause.');
  });
  expect(message).toMatch(/^The cause\.\n.*NOT supervised.*no Espruino prompt/);
});

test.each([
  ['{"message":"a > b"}\n', 'has Espruino itself on it'],
  ['rst:0xc (SW_CPU_RESET),boot:0x13\r\n', 'erase_region 0x9000 0x3000'],
])('a port that only says %j is given up, and closed', async (text, advice) => {
  const module = fakeEspruino();
  module.type = () => module.send(text);
  const link = { ...module.openLink(), close: vi.fn(async () => {}) };
  await expect(replaceFirmware(() => link, NEEDED, vi.fn())).rejects.toThrow(advice);
  expect(link.close).toHaveBeenCalled();
});
