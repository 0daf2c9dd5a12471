/** What a board file does not say: the data-sheet switches, protection, flash and the platform. */
import type { ChipTable } from '../../firmware/protocol/tables.js';
import { READING_NAMES, boardOverheads } from '../../hal/sim/index.js';
import type { ChipOptions, RailOptions, SimulationOptions } from '../../hal/sim/index.js';
import type { Dice } from './dice.js';
import type { Design } from './draft.js';
import type { Rig } from './rig.js';

/** The partition of a real image, and small ones whose pages turn and wrap within one run. */
const FLASHES = [
  { pageCount: 16, pageBytes: 4096 },
  { pageCount: 16, pageBytes: 4096 },
  { pageCount: 8, pageBytes: 4096 },
  { pageCount: 12, pageBytes: 2048 },
];

function randomChip(dice: Dice, chip: ChipTable): ChipOptions {
  const usual = chip.writeProtectPin === undefined ? 'none' : 'gpio1';
  const protection = dice.chance(0.8) ? usual : dice.pick(['none', 'gpio1', 'locked'] as const);
  const readings = Object.fromEntries(READING_NAMES.map((name) => [name, dice.chance(0.5)]));
  if (chip.setpointOrder) readings.setpointHighFirst = chip.setpointOrder === 2;
  return {
    readings,
    protection,
    // A chip that nobody can write has to come with the board file's settings.
    preprogrammed: (protection !== 'none' && protection !== usual) || dice.chance(0.6),
    idCode: dice.pick([0x88, 0x89, 0x8a]),
    eraseMs: dice.pick([2, 20, 20, 100]),
    adcInSafeState: dice.chance(0.5),
    accessMs: dice.pick([1, 5, 12]),
    hiddenEepromByte: dice.pick([0x00, 0xff] as const),
  };
}

/** Each is up, and down again, well within a step's deadline. */
const randomSupply = (dice: Dice): RailOptions => ({
  rampMs: dice.pick([1, 2, 2, 10, 30]),
  decayMs: dice.pick([2, 5, 5, 30, 60]),
});

/** A rail in no step whose action switches an output off is behind that switch. */
function switchedRails({ spec, board }: Design): Record<string, RailOptions> {
  const free = spec.channels.filter(
    ({ name, onFault }) =>
      onFault?.action === 'output' &&
      !onFault.level &&
      board.rails.some((rail) => rail.name === name && rail.input !== 'VCCA') &&
      !spec.domains.some(
        ({ supply, steps }) =>
          supply === name ||
          steps.some((step) => [...step.rails, ...(step.optional?.rails ?? [])].includes(name)),
      ),
  );
  return Object.fromEntries(free.map(({ name, onFault }) => [name, { output: onFault!.target }]));
}

/** With no dice, the board is the one that `railkeeper sim` builds. */
export function hardwareOf(design: Design, dice?: Dice): SimulationOptions {
  const { board } = design;
  if (!dice) return { overheadUs: boardOverheads(board) };
  const flash = dice.pick(FLASHES);
  const junk = dice.chance(0.25) ? flash.pageCount * flash.pageBytes : 0;
  const image = new Uint8Array(junk);
  for (let at = 0; at < junk; at += 16) image[at] = dice.below(256);
  const held = dice.chance(0.6) ? board.outputs.flatMap(({ pin }) => pin ?? []) : [];
  const switched = board.outputs.flatMap(({ rails }) => rails);
  const awaited = design.spec.domains.flatMap(({ steps }) => steps.flatMap((at) => at.currents));
  return {
    seed: dice.below(2 ** 31),
    chips: Object.fromEntries(
      board.tables.chips.map((chip) => [chip.name, randomChip(dice, chip)]),
    ),
    rails: {
      ...Object.fromEntries(switched.map((name) => [name, randomSupply(dice)])),
      ...switchedRails(design),
    },
    // A load that a step waits for has no switch of its own.
    currents: Object.fromEntries(awaited.map((name) => [name, { output: false }])),
    overheadUs: boardOverheads(board),
    autoTrigger: dice.chance(0.5),
    pulls: Object.fromEntries(held.map((pin) => [pin, 'hold'])),
    flash: { ...flash, image },
    // The reaction times count on a driver that waits no longer than 25 ms for an app's part.
    busTimeoutMs: dice.pick([5, 25, 25, design.draft.app ? 25 : 100]),
    timer: { resolutionUs: dice.pick([0, 0, 0, 100, 1000]) },
    // Just short of where a 32-bit count of microseconds or of milliseconds would wrap.
    clockOriginUs: dice.pick([0, 2 ** 31 - 1e6, 2 ** 32 - 1e6, 2 ** 32 * 1000 - 1e6]),
  };
}

/** Tags in some rows, or a log that is empty, nearly due for an erase, or full. */
export function fillMemories(rig: Rig, dice: Dice): void {
  for (const { holdsTags, memory } of rig.sim.chips) {
    const identical = dice.chance(0.5);
    const rows = holdsTags ? dice.between(0, 6) : dice.pick([0, 0, 1, 5, 10, 11, 11, 16]);
    for (let row = 0; row < rows; row++) {
      const bytes = [identical ? 0 : dice.below(256), 0x80, 0, 0, 0x15, 0x55, 0x05];
      if (holdsTags) memory.row(dice.below(16)).set(bytes);
      else memory.preload(bytes);
    }
  }
}
