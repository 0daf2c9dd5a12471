/** Only the bits that the board file names are written, and they end up live. */
import { TRIM_P0, VMON_CONFIG } from '../../../hal/sim/chip/map.js';
import { readTripCode } from '../../../hal/sim/chip/trips.js';
import { hexByte, hexRows } from '../../../hal/sim/hex.js';
import type { Chip } from '../../../hal/sim/index.js';
import type { Expected } from '../expected/expected.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import { isWritable } from '../truth/chips.js';
import { NOTICED_US } from '../truth/pace.js';

/** The bits of each comparator's trip code in a VMON's three registers (Table 28). */
const TRIP_BITS = { A: [0xc0, 0x0f, 0xf0], B: [0x3f, 0x00, 0x0f] };
const SIDES = ['A', 'B'] as const;

/** Address, bits and value of each register that the board file names. */
export function namedBits(rig: Rig, chip: Chip): number[][] {
  return hexRows(rig.board.tables.chips[rig.sim.chips.indexOf(chip)].settings, [2, 2, 2]);
}

function watchChip(rig: Rig, expected: Expected, chip: Chip): Check {
  const { master, live } = chip.registers;
  const named = namedBits(rig, chip);
  const trimmed = rig.channels.filter((channel) => channel.chip === chip && channel.table.trim);
  const owned = new Uint8Array(master.length);
  for (const [address, bits] of named) owned[address] = bits;
  for (const { trim, table } of trimmed) {
    owned[TRIM_P0 + 2 * (trim - 1)] |= 0xff;
    owned[TRIM_P0 + 2 * (trim - 1) + 1] |= 0x0f;
    for (const side of SIDES.filter((each) => table.trim![`ladder${each}`])) {
      TRIP_BITS[side].forEach((bits, at) => (owned[VMON_CONFIG + 3 * (trim - 1) + at] |= bits));
    }
  }

  const write = chip.registers.write.bind(chip.registers);
  chip.registers.write = (address, data, mask) => {
    const before = master[address];
    write(address, data, mask);
    if (chip.port.foreign || !((before ^ master[address]) & ~owned[address])) return;
    const change = `${hexByte(address)} from ${hexByte(before)} to ${hexByte(master[address])}`;
    rig.fail('configuration', `${chip.name} had bits that are not ours written: ${change}`);
  };

  function wrongWindow(): string | undefined {
    for (const { name, trim, table } of trimmed) {
      for (const side of SIDES) {
        const rungs = hexRows(table.trim![`ladder${side}`], [3, 3]);
        const rung = rungs.findLast(([lowest]) => 2 * lowest <= chip.setpointMillivolts(trim));
        const { coarse, fine } = readTripCode(live, trim - 1, side);
        if (rung && rung[1] !== ((coarse << 6) | fine)) return `trip ${side} of ${name} is not set`;
      }
    }
    return undefined;
  }

  const wrongBits = (): number[] | undefined =>
    named.find(([address, bits, value]) => (live[address] ^ value) & bits);
  /** A routing, a gain or a sensor's setting may not be live yet. */
  let pending = true;
  /** The live registers cannot be read. These differ from their masters, and no note in the flash says so. */
  let unnoted: number[] = [];

  const differs = (address: number): boolean =>
    !!((live[address] ^ master[address]) & owned[address]);
  /** A fall-back does not wait for its note. */
  const isFallingBack = (address: number): boolean =>
    trimmed.some(
      (rail) =>
        (address - TRIM_P0) >> 1 === rail.trim - 1 &&
        expected.guardsOf(rail).some(({ possible }) => possible),
    );

  return {
    reset: () => void (pending = true),
    down() {
      unnoted = [...live.keys()].filter(
        (at) => differs(at) && (unnoted.includes(at) || rig.flashFailing || isFallingBack(at)),
      );
    },
    tick() {
      pending &&= isWritable(chip) && !!wrongBits();
      if (pending && rig.sim.isFitted(chip.description))
        rig.service.hinder(chip, 'settings not live', NOTICED_US);
    },
    unsettled() {
      if (!isWritable(chip)) return undefined;
      const wrong = wrongBits();
      if (wrong)
        return `register ${hexByte(wrong[0])} of ${chip.name} is not as the board file says`;
      const waiting = live.findIndex((_, at) => differs(at) && !unnoted.includes(at));
      if (waiting >= 0)
        return `register ${hexByte(waiting)} of ${chip.name} differs from its master`;
      if (!unnoted.some(differs)) return wrongWindow();
      return void rig.allow('unnoted write');
    },
  };
}

export function configuration(rig: Rig, expected: Expected): Check[] {
  return rig.sim.chips.map((chip) => watchChip(rig, expected, chip));
}
