import { crc32 } from 'node:zlib';
import assert from 'node:assert/strict';
import { events, oneChip, start } from '../rig.js';

export const CHANNELS = `
rails:
  core:
    input: VMON1
    nominal: 1.0 V
    tolerance: ±5 %
    trim: { min: 0.92 V, max: 1.08 V }
    trips: { under: 7 %, over: 7 % }
  io: { input: VMON5, nominal: 3.3 V, tolerance: ±2 %, trips: { under: 6 %, over: 6 % } }
  bulk: { input: VMON6, nominal: 48 V, divider: 25, tolerance: ±10 % }
currents:
  load: { input: IMON1, shunt: 5 mOhm, nominal: 3 A, over: 3.5 A }
temperatures:
  asic: { input: TMON1, over: 95 C }
`;

export const unit = (options = {}, text = CHANNELS) => start(oneChip(text), options);

export function ok(sim, command) {
  const reply = sim.command(command);
  assert.ok(reply.done.ok, JSON.stringify(reply.done));
  return reply;
}

/** Types what a meter on the simulated board shows. */
export function calibrateByMeter(sim, name) {
  const { unit } = sim.command('info').rows.find((row) => row.name === name);
  const symbol = { millivolts: 'mV', milliamps: 'mA', millicelsius: 'mC' }[unit];
  return ok(sim, `calibrate ${name} ${sim.channel(name).value.toFixed(1)}${symbol}`).done;
}

export const corrections = (sim) =>
  Object.fromEntries(
    ok(sim, 'calibrate').rows.map((row) => [row.name, row.gain ?? row.offsetMillicelsius]),
  );

export const complaints = (sim) =>
  events(sim, 'alarm', 'warning', 'unreadable', 'trim', 'comparator', 'trips', 'interlock', 'task');

export const told = (sim) => events(sim, 'calibration').map(({ state }) => state);

/** Where each entry that has saved state with `text` in it begins, oldest first on a journal of one page. */
export function entriesWith(image, text) {
  const bytes = Buffer.from(image);
  const starts = [];
  for (let at = -1; (at = bytes.indexOf(text, at + 1)) >= 0;)
    starts.push(bytes.lastIndexOf('{"', at) - 16);
  return starts;
}

/** The same flash with another text of the same length in its entries, which stay intact. */
export function rewritten(image, text, replacement) {
  const bytes = Buffer.from(image);
  for (const entry of entriesWith(image, text)) {
    bytes.write(replacement, bytes.indexOf(text, entry));
    const end = entry + 16 + bytes.readUInt16LE(entry + 2);
    bytes.writeUInt32LE(crc32(bytes.subarray(entry, end)), end);
  }
  return bytes;
}
