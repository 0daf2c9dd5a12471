/**
 * The baseline for engine work: one function that makes the firmware's transfers in its order and
 * checks each reading against limits, with no scheduler, no history and no recovery.
 */
import type { Transfer } from '../../hal/sim/index.js';
import type { Board } from '../../tools/board/board.js';
import { isReading, isSelection, isSteady, readingsPerSweep } from '../engines/steady.js';

/** The firmware goes round all of its frequent chores in this time. */
export const CYCLE_US = 2_000_000;
const LIMIT_COUNTS = 20;

const table = (type: string, values: number[]) => `new ${type}Array([${values}])`;

/** Statements that start the loop on `hal`. They leave `alarms()`, which should give 0. */
export function flatLoop(board: Board, recorded: Transfer[]): string {
  const length = readingsPerSweep(board);
  const steady = recorded.filter(isSteady);
  const sweepStart = recorded
    .filter(isReading)
    .findIndex((it, at) => isSteady(it) && !(at % length));
  const sweep = recorded.filter(isReading).slice(sweepStart, sweepStart + length);
  const words = sweep.map(({ read }) => read![0] | (read![1] << 8) | (read![2] << 16));
  const nextOn = (address: number, from: number) =>
    sweep.slice(from).find((it) => it.address === address)?.read![0] ?? -1;

  const cycle = steady.filter((it) => it.startUs < steady[0].startUs + CYCLE_US);
  const chores = cycle.filter((it) => !isReading(it) && !isSelection(it));
  const choresPerSweep = (chores.length * length) / cycle.filter(isReading).length;
  const lengths = new Set(chores.flatMap((it) => [it.written.length, it.read?.length ?? 1]));
  const addresses = board.chips.map((chip) => chip.address);

  return `
    function start(hal) {
      var bus = hal.openBus(${JSON.stringify(board.tables.buses[0])});
      var select = new Uint8Array([0x51, 0, 0]), request = new Uint8Array([0x52, 0]);
      var word = new Int32Array(1), burst = new Uint8Array(word.buffer, 0, 3);
      var addresses = ${table(
        'Uint8',
        sweep.map((it) => it.address),
      )};
      var selections = ${table(
        'Uint16',
        words.map((word) => word & 0x7ff),
      )};
      var lowest = ${table(
        'Int16',
        words.map((word) => (word >> 11) - LIMIT_COUNTS),
      )};
      var highest = ${table(
        'Int16',
        words.map((word) => (word >> 11) + LIMIT_COUNTS),
      )};
      var following = ${table(
        'Int16',
        sweep.map((it, at) => nextOn(it.address, at + 1)),
      )};
      var counts = new Int16Array(${length});
      var chips = ${table('Uint8', addresses)};
      var leading = ${table(
        'Uint8',
        addresses.map((address) => nextOn(address, 0)),
      )};
      var chores = new Uint8Array(${chores.length * 6}), buffers = [], answers = [];
      var chore = 0, owed = 0, alarms = 0;
      ${chores.map(({ address, written, read }, at) => `chores.set([${[address, read?.length ?? 0, written.length, ...written]}], ${6 * at});`).join('')}
      ${[...lengths].map((n) => `buffers[${n}] = new Uint8Array(${n}); answers[${n}] = new Uint8Array(${n});`).join('')}

      function sweep() {
        var at, count, address, bytes, into;
        for (at = 0; at < ${addresses.length}; at++) {
          select[2] = leading[at];
          if (bus.write(chips[at], select)) alarms++;
        }
        for (at = 0; at < ${length}; at++) {
          address = addresses[at];
          if (bus.writeRead(address, request, burst)) alarms++;
          count = word[0] >> 11;
          if ((word[0] & 0x7ff) !== selections[at] || count < lowest[at] || count > highest[at]) alarms++;
          counts[at] = count;
          if (following[at] < 0) continue;
          select[2] = following[at];
          if (bus.write(address, select)) alarms++;
        }
        for (owed += ${choresPerSweep}; owed >= 1; owed--) {
          bytes = buffers[chores[chore + 2]];
          for (at = 0; at < bytes.length; at++) bytes[at] = chores[chore + 3 + at];
          into = answers[chores[chore + 1]];
          if (into ? bus.writeRead(chores[chore], bytes, into) : bus.write(chores[chore], bytes)) alarms++;
          for (at = 0; bytes[1] === 0x80 && at < 6; at += 2) if (into[at] < 1 || into[at] > 47) alarms++;
          chore = (chore + 6) % chores.length;
        }
        hal.wakeAfter(0, sweep);
      }
      globalThis.alarms = function () { return alarms; };
      hal.wakeAfter(0, sweep);
    }
    start(hal);`;
}
