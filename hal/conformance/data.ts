import assert from 'node:assert/strict';
import type { Flash } from '../hal.js';
import type { Checks } from './rig.js';

const ERASED = [0xff, 0xff, 0xff, 0xff];
/** CRC-32 of the nine digits "123456789", the check value of every catalogue. */
const CRC_CHECK_VALUE = 0xcbf43926;

function wordAt(flash: Flash, offset: number): number[] {
  const into = new Uint8Array(4);
  flash.read(offset, into);
  return [...into];
}

export const DATA_CHECKS: Checks = {
  'a flash write only clears bits, up to the last word of the last page'({ flash }) {
    for (const offset of [0, flash.pageBytes * flash.pageCount - 4]) {
      assert.deepEqual(wordAt(flash, offset), ERASED);
      flash.write(offset, Uint8Array.of(0x00, 0x0f, 0x80, 0xff));
      flash.write(offset, Uint8Array.of(0xff, 0x3c, 0xff, 0x7f));
      assert.deepEqual(wordAt(flash, offset), [0x00, 0x0c, 0x80, 0x7f]);
    }
  },

  'an erase sets one page to 0xFF and leaves its neighbours'({ flash }) {
    const { pageBytes } = flash;
    const offsets = [pageBytes - 4, pageBytes, 2 * pageBytes - 4, 2 * pageBytes];
    for (const offset of offsets) flash.write(offset, Uint8Array.of(1, 2, 3, 4));
    flash.erase(1);
    const found = offsets.map((offset) => wordAt(flash, offset));
    assert.deepEqual(found, [[1, 2, 3, 4], ERASED, ERASED, [1, 2, 3, 4]]);
  },

  'flash takes and fills exactly the views that it is given'({ flash }) {
    flash.write(8, Uint8Array.of(9, 1, 2, 3, 4, 9).subarray(1, 5));
    const into = new Uint8Array(10);
    flash.read(8, into.subarray(1, 9));
    assert.deepEqual([...into], [0, 1, 2, 3, 4, ...ERASED, 0]);
  },

  'a flash operation that fails does not throw, and shows in the read-back'({ flash }, sim) {
    flash.write(0, Uint8Array.of(1, 2, 3, 4));
    sim.flash.failNext('silent', 2);
    flash.write(4, Uint8Array.of(5, 6, 7, 8));
    flash.erase(0);
    assert.deepEqual([wordAt(flash, 0), wordAt(flash, 4)], [[1, 2, 3, 4], ERASED]);
  },

  'boardFlash, where there is one, has 128 kB or more, apart from the journal'(hal) {
    const { boardFlash, flash } = hal;
    if (!boardFlash) return;
    const { pageBytes, pageCount } = boardFlash;
    const offsets = [0, pageBytes * pageCount - 4];
    assert.ok(pageBytes * pageCount >= 128 * 1024, `it has ${pageBytes * pageCount} bytes`);
    flash.write(0, Uint8Array.of(0x10, 0x20, 0x30, 0x40));
    for (const offset of offsets) boardFlash.write(offset, Uint8Array.of(1, 2, 3, 4));
    const found = offsets.map((offset) => wordAt(boardFlash, offset));
    assert.deepEqual(found.flat(), [1, 2, 3, 4, 1, 2, 3, 4]);
    boardFlash.erase(0);
    assert.deepEqual([wordAt(boardFlash, 0), wordAt(flash, 0)], [ERASED, [0x10, 0x20, 0x30, 0x40]]);
  },

  'send never waits, and what it takes arrives whole and in order'(hal, sim) {
    const text = `${Array.from({ length: 300 }, (_, count) => count).join()}\n`;
    let left = text;
    for (let tries = 0; left && tries < 200; tries++) {
      const startUs = sim.nowUs;
      const taken = hal.send(left);
      assert.equal(sim.nowUs, startUs, 'send waited for the port');
      assert.ok(Number.isInteger(taken) && taken >= 0 && taken <= left.length, `took ${taken}`);
      left = left.slice(taken);
      sim.run(tries % 3);
    }
    sim.run(20);
    assert.deepEqual(
      sim.output.map((line) => `${line.text}\n`),
      [text],
    );
  },

  'every byte of input arrives once, in order, and is not echoed'(hal, sim) {
    const text = String.fromCharCode(...Array.from({ length: 256 }, (_, code) => code));
    let heard = '';
    let echoed = '';
    hal.onReceive((piece) => (heard += piece));
    sim.onOutput((piece) => (echoed += piece));
    sim.type(text);
    sim.run(50);
    assert.deepEqual([heard, echoed], [text, '']);
  },

  'textToBytes, where there is one, gives the bytes of ASCII text, and nothing for other text'(
    hal,
  ) {
    if (!hal.textToBytes) return;
    assert.deepEqual([...(hal.textToBytes('{a\n') ?? [])], [0x7b, 0x61, 0x0a]);
    assert.equal(hal.textToBytes('5 \u00b5s'), undefined);
  },

  'bytesToText, where there is one, reads only its view'(hal) {
    if (!hal.bytesToText) return;
    assert.equal(hal.bytesToText(new TextEncoder().encode('x{a\nx').subarray(1, 4)), '{a\n');
  },

  'crc32, where there is one, is the CRC of zlib as an unsigned number'(hal) {
    if (!hal.crc32) return;
    const digits = new TextEncoder().encode('x123456789x').subarray(1, 10);
    assert.equal(hal.crc32(digits), CRC_CHECK_VALUE);
  },

  'textCrc32, where there is one, is the same CRC'(hal) {
    if (hal.textCrc32) assert.equal(hal.textCrc32('123456789'), CRC_CHECK_VALUE);
  },
};
