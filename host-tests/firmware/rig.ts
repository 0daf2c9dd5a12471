import { readFileSync } from 'node:fs';
import { startFirmware } from '../../firmware/index.js';
import { createSimulation } from '../../hal/sim/index.js';
import { compileBoard } from '../../tools/board/compile.js';

export function exampleText(name) {
  return readFileSync(new URL(`../../manifests/boards/${name}.yaml`, import.meta.url), 'utf8');
}

export const demo = compileBoard(exampleText('demo'));
export const standalone = compileBoard(exampleText('standalone'));
export const eightChips = compileBoard(exampleText('eight-chips'));

/** One chip on one bus, with the given sections after it. */
export function oneChip(sections, chipKeys = 'writeProtectPin: 4') {
  return compileBoard(`
name: test
period: 10 ms
buses:
  main: { sda: 21, scl: 22, speed: 400 kHz }
chips:
  u1: { bus: main, address: 0x60, ${chipKeys} }
${sections}`);
}

export const CORE = `
rails:
  core:
    input: VMON1
    nominal: 1.0 V
    under: 5 %
    over: 5 %
    trim: { min: 0.92 V, max: 1.08 V }
    trips: { under: 7 %, over: 7 % }
`;

/** The firmware on a simulated board. `before` may change the board ahead of the start. */
export function start(board = demo, { before, settleMs = 200, ...options } = {}) {
  const sim = createSimulation(board, options);
  before?.(sim);
  sim.boot((hal) => startFirmware(hal, board));
  sim.run(settleMs);
  return sim;
}

export function events(sim, ...kinds) {
  return sim.lines.filter(
    (line) => line.type === 'event' && (!kinds.length || kinds.includes(line.kind)),
  );
}

export function reading(sim, name) {
  return sim.command(`status ${name}`).rows[0];
}

/** A listing, without the unasked lines that were still on their way when it began. */
export function listed(sim, command) {
  sim.run(600);
  const type = { faults: 'record', events: 'event' }[command.split(' ')[0]] ?? 'snapshot';
  return sim.command(command, 60_000).rows.filter((row) => row.type === type);
}

export function journalRaws(sim, chip = 'u1') {
  return listed(sim, 'faults')
    .filter((record) => record.chip === chip)
    .map((record) => record.raw);
}

export function chipRaws(sim, chip = 'u1') {
  return sim.chip(chip).records.map((record) => record.raw);
}

/** The configuration bytes that the firmware wrote and the chip took. */
export function writesTo(sim, chip = 'u1') {
  return sim.chip(chip).configWrites.filter((write) => !write.foreign && !write.ignored);
}

/** The longest time for which a chip has not recorded. */
export function longestWindowUs(chip) {
  return Math.max(...chip.recordingOff.map(({ fromUs, toUs = Infinity }) => toUs - fromUs));
}
