/** `status`, `info`, `stats` and `peaks`. */
import { instruct, writeMeasCtrl } from '../asc/chip.js';
import { FALLING_ROWS, tripCode, tripMillivolts } from '../asc/conversions.js';
import {
  AVERAGE_HIMON,
  IMON_AVG_CTRL,
  IMON_AVG_SELECT,
  INPUT_HIMON,
  INPUT_HVMON,
  INPUT_IMON1,
  INPUT_TMON1,
  INPUT_VCCA,
  READ_MEAS_CTRL,
  UT_EN,
  VMON1_CONFIG0,
  VMON_WM,
  WP_BITS,
  WP_GPIO1,
  WP_LOCKED,
} from '../asc/registers.js';
import type { Answer, Core } from '../core.js';
import { round } from '../numbers.js';
import {
  DOUBT_ENTRIES,
  LEVEL_OFF,
  LIMIT_OVER,
  LIMIT_UNDER,
  LIMIT_WARN_OVER,
  LIMIT_WARN_UNDER,
  NO_EXTREME,
  chipOf,
  inputOf,
  isClipped,
  limitOf,
  reasonOf,
  resetExtremes,
  setpointOf,
  stateName,
  toUnits,
  unitOf,
  withValue,
} from '../supervisor/channels.js';
import { DOUBT_COMPARATOR, DOUBT_REPORTED, DOUBT_TRIM } from '../supervisor/cross-check.js';
import type { ChannelLine, ChipLine, Outcome, ReadingLine } from '../protocol/lines.js';
import { eachRow, findNamed, isWord, refusal, usage } from './parse.js';
import { answer } from './port.js';

export const VERSION = '0.1.0';

// The enable bits of IMON_AVG_CTRL (Figure 54).
const HIMON_AVG_EN = 0x20;
const IMON1_AVG_EN = 0x04;

export function statusCommands(core: Core, words: string[]): Answer | Outcome | undefined {
  const channels = core.channels;
  const tables = core.tables;

  /** The chip's own moving average of a current, if the board file turns it on. */
  function averageOf(index: number): number | undefined {
    const chip = chipOf(core, index);
    const input = inputOf(core, index);
    const enable = input === INPUT_HIMON ? HIMON_AVG_EN : input === INPUT_IMON1 ? IMON1_AVG_EN : 0;
    if (!((chip.table.averaging || 0) & enable)) return undefined;
    const select = input & 3;
    writeMeasCtrl(chip, IMON_AVG_SELECT, select);
    // A moving value need not agree with itself, so the selection and the zeros vouch for it.
    const bytes = new Uint8Array(4);
    const read = instruct(chip, READ_MEAS_CTRL, IMON_AVG_CTRL, bytes) && bytes[0] & enable;
    writeMeasCtrl(chip, IMON_AVG_SELECT, AVERAGE_HIMON);
    const count = bytes[2] | (bytes[3] << 8);
    return read && bytes[1] === select && !isClipped(core, index, count)
      ? toUnits(core, index, count)
      : undefined;
  }

  function printReading(index: number): void {
    const level = channels.levels[index];
    const undecided = level === LEVEL_OFF && core.power!.state === 'unknown';
    const reason = reasonOf(core, index) || (undecided ? 'starting' : undefined);
    const state = reason ? 'unknown' : stateName(level);
    const name = tables.channels[index].name;
    const line = withValue<ReadingLine>(core, index, { type: 'reading', name, state });
    if (reason) {
      line[unitOf(core, index)] = null;
      line.reason = reason;
    } else line.ageMs = Math.floor((core.nowUs - channels.sampledUs[index]) / 1000);
    if (!reason && channels.extremes[2 * index] !== NO_EXTREME) {
      line.min = channels.extremes[2 * index];
      line.max = channels.extremes[2 * index + 1];
      line.average = averageOf(index);
    }
    if (!reason) line.setpoint = setpointOf(core, index);
    if (channels.doubts[DOUBT_ENTRIES * index + DOUBT_TRIM] === DOUBT_REPORTED) line.doubt = 'trim';
    if (channels.doubts[DOUBT_ENTRIES * index + DOUBT_COMPARATOR] === DOUBT_REPORTED)
      line.doubt = 'comparator';
    answer(core, line);
  }

  function printChip(number: number): void {
    const chip = core.chips[number];
    const line: ChipLine = {
      type: 'chip',
      name: chip.table.name,
      bus: tables.buses[chip.table.bus].name,
      address: chip.address,
      state: chip.state,
      busErrors: chip.busErrors,
    };
    const protection = chip.mode & WP_BITS;
    if (chip.known) {
      line.protection =
        protection === WP_LOCKED ? 'locked' : protection === WP_GPIO1 ? 'gpio1' : 'none';
      line.memory = chip.mode & UT_EN ? 'tags' : 'faults';
    }
    answer(core, line);
  }

  function inputName(input: number): string {
    if (input >= INPUT_TMON1) return ['TMON1', 'TMON2', 'TMONINT'][input - INPUT_TMON1];
    if (input >= INPUT_IMON1) return input === INPUT_IMON1 ? 'IMON1' : 'HIMON';
    return input === INPUT_VCCA ? 'VCCA' : input === INPUT_HVMON ? 'HVMON' : 'VMON' + (input + 1);
  }

  function printChannel(index: number): void {
    const table = tables.channels[index];
    const chip = chipOf(core, index);
    const input = inputOf(core, index);
    const line: ChannelLine = {
      type: 'channel',
      name: table.name,
      chip: chip.table.name,
      input: inputName(input),
      unit: unitOf(core, index),
      nominal: table.nominal,
      under: limitOf(core, index, LIMIT_UNDER),
      warnUnder: limitOf(core, index, LIMIT_WARN_UNDER),
      warnOver: limitOf(core, index, LIMIT_WARN_OVER),
      over: limitOf(core, index, LIMIT_OVER),
      trimMin: table.trim && table.trim.minMillivolts,
      trimMax: table.trim && table.trim.maxMillivolts,
    };
    if (chip.known && input <= INPUT_HVMON) {
      const a = tripMillivolts(input, tripCode(chip.config, input, true), 0);
      const b = tripMillivolts(input, tripCode(chip.config, input, false), FALLING_ROWS);
      line.window = !!(chip.config[VMON1_CONFIG0 + 3 * input + 1] & VMON_WM);
      if (a > 0) line.tripA = toUnits(core, index, a / 2);
      if (b > 0) line.tripB = toUnits(core, index, b / 2);
    }
    answer(core, line);
  }

  function printTask(i: number): void {
    const task = core.tasks[i];
    answer(core, {
      type: 'task',
      name: task.name,
      runs: task.runs,
      longestUs: round(task.longestUs),
      latestUs: round(task.latestUs),
      failures: task.failures,
    });
  }

  function identity(): Outcome {
    return {
      product: 'railkeeper',
      version: VERSION,
      fingerprint: tables.fingerprint,
      boot: core.journal.bootCount,
      uptimeMs: Math.floor(core.nowUs / 1000),
      periodUs: tables.periodUs,
    };
  }

  function counters(): Outcome {
    return {
      sweeps: core.sweeps,
      sweepUs: round(core.sweepUs),
      glitches: channels.glitches,
      dropped: core.port.dropped,
      lostEvents: core.journal.lostEvents,
      flashErrors: core.journal.flashErrors,
      flashErases: core.journal.flashErases,
      logErases: core.logErases,
    };
  }

  const chips = core.chips.length;
  const command = words[0];
  if (command === 'status') {
    if (words.length > 2) return usage('status [NAME]');
    if (words.length === 1) return eachRow(tables.channels.length, printReading);
    const index = findNamed(tables.channels, words[1]);
    if (index < 0) return refusal('unknown-name', 'no channel has that name; see info');
    printReading(index);
    return {};
  }
  if (command === 'peaks') {
    if (words.length !== 2 || !isWord(words[1], 'reset')) return usage('peaks reset');
    for (let index = 0; index < tables.channels.length; index++) resetExtremes(channels, index);
    return {};
  }
  if (command !== 'info' && command !== 'stats') return undefined;
  if (words.length > 1) return usage(command);
  const info = command === 'info';
  return eachRow(
    chips + (info ? tables.channels : core.tasks).length,
    (i) => (i < chips ? printChip(i) : (info ? printChannel : printTask)(i - chips)),
    info ? identity : counters,
  );
}
