/** `info` and `stats`. */
import type { Hal } from '../../hal/hal.js';
import type { Chip } from '../asc/chip.js';
import { FALLING_ROWS, tripCode, tripMillivolts } from '../asc/conversions.js';
import {
  INPUT_HVMON,
  INPUT_IMON1,
  INPUT_SPREAD,
  INPUT_TMON1,
  INPUT_VCCA,
  UT_EN,
  VMON1_CONFIG0,
  VMON_WM,
  WP_BITS,
  WP_GPIO1,
  WP_LOCKED,
} from '../asc/registers.js';
import type { Harvester } from '../faults/harvester.js';
import type { Journal } from '../journal/journal.js';
import { LIMIT_OVER, LIMIT_UNDER, LIMIT_WARN_OVER, LIMIT_WARN_UNDER } from '../monitor/limits.js';
import type { Monitor } from '../monitor/monitor.js';
import { inputOf, scaleOf, signed, unitOf } from '../monitor/scale.js';
import { mayUse } from '../protocol/features.js';
import type { ChannelLine, ChipLine, Outcome } from '../protocol/lines.js';
import type { ChannelTable, Tables } from '../protocol/tables.js';
import type { Scheduler, Task } from '../scheduler/scheduler.js';
import { round } from '../util/numbers.js';
import { eachRow, usage } from './parse.js';
import { withText, type Port } from './port.js';
import type { Answer } from './session.js';

export const VERSION = '0.2.0';
const COUNTS_PER_VOLT = 500;

interface Parts {
  hal: Pick<Hal, 'unitId'>;
  tables: Tables;
  monitor: Pick<Monitor, 'chips' | 'channels' | 'limits' | 'mirror' | 'counters'>;
  journal: Pick<Journal, 'bootCount' | 'counters'>;
  harvester: Pick<Harvester, 'erases'>;
  scheduler: Scheduler;
  port: Port;
}

function printChip(parts: Parts, chip: Chip): void {
  const line: ChipLine = {
    type: 'chip',
    name: chip.table.name,
    bus: parts.tables.buses[chip.table.bus].name,
    address: chip.address,
    state: chip.state,
    busErrors: chip.busErrors,
  };
  const protection = chip.mode & WP_BITS;
  if (parts.monitor.mirror.isKnown(chip)) {
    line.protection =
      protection === WP_LOCKED ? 'locked' : protection === WP_GPIO1 ? 'gpio1' : 'none';
    line.memory = chip.mode & UT_EN ? 'tags' : 'faults';
  }
  parts.port.answer(line);
}

export function inputName(input: number): string {
  if (input === INPUT_SPREAD) return 'SPREAD';
  if (input >= INPUT_TMON1) return ['TMON1', 'TMON2', 'TMONINT'][input - INPUT_TMON1];
  if (input >= INPUT_IMON1) return input === INPUT_IMON1 ? 'IMON1' : 'HIMON';
  return input === INPUT_VCCA ? 'VCCA' : input === INPUT_HVMON ? 'HVMON' : 'VMON' + (input + 1);
}

/** Gives the levels of a channel with a `scale` their sign, and says what they are at the pin. */
function addScale(line: ChannelLine, table: ChannelTable): void {
  const offset = table.offset || 0;
  // A temperature sensor of the chip has an offset only from calibration.
  if ((!offset && !table.unit && !table.negative) || inputOf(table) >= INPUT_TMON1) return;
  line.pinScale = [signed(table, offset), signed(table, offset + COUNTS_PER_VOLT * scaleOf(table))];
  line.nominal = signed(table, line.nominal);
  line.under = signed(table, line.under);
  line.warnUnder = signed(table, line.warnUnder);
  line.warnOver = signed(table, line.warnOver);
  line.over = signed(table, line.over);
  line.tripA = signed(table, line.tripA);
  line.tripB = signed(table, line.tripB);
}

function printChannel(parts: Parts, index: number): void {
  const { channels, limits } = parts.monitor;
  const table = channels.tableOf(index);
  const chip = channels.chipOf(index);
  const input = inputOf(table);

  function limit(which: number): number | undefined {
    const value = limits.limitOf(index, which);
    return isNaN(value) ? undefined : value;
  }

  const domain = (parts.tables.domains || []).filter((each) =>
    each.steps.some((step) => step.rails.indexOf(index) >= 0),
  )[0];
  const line: ChannelLine = {
    type: 'channel',
    name: table.name,
    chip: chip.table.name,
    input: mayUse('app') && table.fed ? 'app' : inputName(input),
    unit: unitOf(table),
    nominal: table.nominal,
    under: limit(LIMIT_UNDER),
    warnUnder: limit(LIMIT_WARN_UNDER),
    warnOver: limit(LIMIT_WARN_OVER),
    over: limit(LIMIT_OVER),
    trimMin: table.trim && table.trim.minMillivolts,
    trimMax: table.trim && table.trim.maxMillivolts,
    between: table.between && table.between.map((rail) => channels.tableOf(rail).name),
    domain: domain && domain.name,
  };
  if (parts.monitor.mirror.isKnown(chip) && input <= INPUT_HVMON) {
    const a = tripMillivolts(input, tripCode(chip.config, input, true), 0);
    const b = tripMillivolts(input, tripCode(chip.config, input, false), FALLING_ROWS);
    line.window = !!(chip.config[VMON1_CONFIG0 + 3 * input + 1] & VMON_WM);
    if (a > 0) line.tripA = channels.inUnits(index, a / 2);
    if (b > 0) line.tripB = channels.inUnits(index, b / 2);
  }
  if (mayUse('scale')) addScale(line, table);
  parts.port.answer(withText(line, 'description', table.description));
}

function printTask(port: Port, task: Task): void {
  port.answer({
    type: 'task',
    name: task.name,
    runs: task.runs,
    longestUs: round(task.longestUs),
    latestUs: round(task.latestUs),
    failures: task.failures,
  });
}

function identity(parts: Parts): Outcome {
  return {
    product: 'railkeeper',
    version: VERSION,
    fingerprint: parts.tables.fingerprint,
    unitId: (parts.hal.unitId && parts.hal.unitId()) || undefined,
    boot: parts.journal.bootCount(),
    uptimeMs: Math.floor(parts.scheduler.nowUs / 1000),
    periodUs: parts.tables.periodUs,
  };
}

function counters(parts: Parts): Outcome {
  const all = Object.assign(parts.monitor.counters(), { dropped: parts.port.dropped() });
  return Object.assign(all, parts.journal.counters(), { logErases: parts.harvester.erases() });
}

export function infoCommands(parts: Parts, words: string[]): Answer | undefined {
  const info = words[0] === 'info';
  if (!info && words[0] !== 'stats') return undefined;
  if (words.length > 1) return usage(words[0]);
  const chips = parts.monitor.chips;
  const tasks = parts.scheduler.tasks;

  function print(row: number): void {
    if (row < chips.length) printChip(parts, chips[row]);
    else if (info) printChannel(parts, row - chips.length);
    else printTask(parts.port, tasks[row - chips.length]);
  }

  const rows = chips.length + (info ? parts.monitor.channels.count : tasks.length);
  return eachRow(rows, print, () => (info ? identity(parts) : counters(parts)));
}
