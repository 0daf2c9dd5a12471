/** The plan of a sweep, and whether the buses can do one in each period. */
import type { Tables } from '../../firmware/protocol/tables.js';
import { formatQuantity, hex } from '../asc/quantity.js';
import type { Channel } from './channel.js';
import type { BoardFile, MeasuredEntry, RailEntry } from './file.js';
import {
  AS_PLANNED,
  MOST_FRAMES,
  WIRE_ALONE,
  dealFrames,
  frameUs,
  marksOf,
  readingUs,
  type Overhead,
  type Reading,
} from './frames.js';
import type { Place } from './problems.js';
import type { Wiring } from './wiring.js';

export interface Timing extends Pick<Tables, 'periodUs' | 'frameUs' | 'scan' | 'scanMarks'> {
  /** As in `Board`. */
  sweepUs: number;
  sweepWithOverheadUs: number;
  /** As `BoardBus.load`, by bus. */
  loads: number[];
}

/** Temperatures, comparators, status and drift checks, for one chip in one second. */
const HOUSEKEEPING_BITS = 3700;
const HOUSEKEEPING_TRANSFERS = 57;

const DEFAULT_PERIOD_US = 10_000;
/** Leaves room for commands, fault logs and the FPGA's own traffic. */
const COMFORTABLE_LOAD = 0.9;
/** How full a frame is made where the file leaves that open, so that the fast channels keep their period. */
const FRAME_LOAD = 0.75;
/** The bus time of a step: twelve readings at 400 kHz, or four if a pin's fault must not wait for more. */
const STEP_US = 3200;
const SHORT_STEP_US = 1100;

const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);
const showUs = (us: number): string => formatQuantity(Math.ceil(us / 100) / 10, 'ms');
const toUs = (ms: number): number => Math.ceil(ms * 1000 - 1e-6) + 0;

/** The share of each bus's time that the routine checks take. */
function housekeeping({ buses, chips }: Wiring, overhead: Overhead): number[] {
  return buses.map((bus, index) => {
    const each = HOUSEKEEPING_BITS / bus.hz + (HOUSEKEEPING_TRANSFERS * overhead(bus)) / 1e6;
    return chips.entries.filter((chip) => chip.bus === index).length * each;
  });
}

/** The time for some frames, with the routine checks. The two buses never work at the same time. */
function busyUs(frames: Reading[][], wiring: Wiring, overhead: Overhead): number {
  // Where they would take more, the firmware spreads them out.
  const free = Math.max(1 - sum(housekeeping(wiring, overhead)), overhead === WIRE_ALONE ? 0 : 0.5);
  return Math.ceil(sum(frames.map((frame) => frameUs(frame, overhead))) / free);
}

/** Reports a period that `frame` does not fit in: on the wire alone, or with the overhead. */
function checkPeriod(
  frame: Reading[],
  periodUs: number,
  place: Place,
  file: BoardFile,
  wiring: Wiring,
  what: string,
): void {
  const { report, buses } = wiring;
  const wireUs = busyUs([frame], wiring, WIRE_ALONE);
  const plannedUs = busyUs([frame], wiring, AS_PLANNED);
  const faster = buses.some(({ hz }) => hz < 400_000)
    ? 'raise the bus speed'
    : 'read fewer channels';
  const need = (us: number): string =>
    `${what} of ${frame.length} readings takes ${showUs(us)} of bus time`;
  const remedy = (us: number): string =>
    `Use ${showUs(us / COMFORTABLE_LOAD)} or more, ${what === 'a sweep' ? 'or 0 ms for back to back, ' : ''}or ${faster}.`;
  const period = formatQuantity(periodUs / 1000, 'ms');
  if (periodUs < wireUs)
    report.error(place, `the bus cannot meet ${period}: ${need(wireUs)}`, remedy(wireUs));
  else if (periodUs < wireUs / COMFORTABLE_LOAD) {
    report.warn(place, `${need(wireUs)}, which leaves little for anything else`, remedy(wireUs));
  } else if (periodUs < plannedUs) {
    const given = file.buses?.some((bus) => bus.has('overhead'));
    const cause = `with ${given ? 'its' : 'the estimated'} overhead, ${need(plannedUs)}, so ${period} is not met`;
    report[given ? 'warn' : 'note'](place, cause, remedy(plannedUs));
  }
}

/** How many frames make a sweep, where the board's own period does not say. */
function fittingCount(readings: Reading[], periodUs: number): number {
  const cost = (fast: boolean): number =>
    sum(
      readings
        .filter((each) => !!each.periodUs === fast)
        .map((each) => readingUs(each, AS_PLANNED)),
    );
  const slow = readings.filter((each) => !each.periodUs).length;
  const perFrame = Math.floor(((FRAME_LOAD * periodUs - cost(true)) * slow) / (cost(false) || 1));
  const longest = Math.max(...readings.map((each) => Math.floor((each.periodUs ?? 0) / periodUs)));
  return slow ? Math.ceil(slow / Math.max(1, perFrame)) : longest;
}

/** `channels` are in the order of the tables. `hasFaultPin`: an input on an ESP32 pin has an action. */
export function planScan(
  file: BoardFile,
  channels: Channel<MeasuredEntry>[],
  wiring: Wiring,
  hasFaultPin: boolean,
): Timing {
  const { buses, chips, report } = wiring;
  const givenUs = file.period === undefined ? undefined : toUs(file.period);
  const routine = housekeeping(wiring, WIRE_ALONE);
  const nothing = {
    periodUs: 0,
    scan: '',
    scanMarks: '',
    sweepUs: 0,
    sweepWithOverheadUs: 0,
    loads: routine,
  };
  if (buses.length === 0) return nothing;
  if (sum(routine) >= 1) {
    const cause = `at this speed, the routine checks of ${chips.entries.length} chips leave no time for readings`;
    report.error(file.at('buses'), cause, 'Raise the bus speed.');
    return nothing;
  }
  const periodAt = (channel: number): Place => (channels[channel].entry as RailEntry).at('period');
  const readings = channels.flatMap(({ entry, table }, channel): Reading | [] => {
    // Fed channels and the chip's own temperature sensors take no part in a sweep.
    if (table?.fed || entry.input?.startsWith('TMON')) return [];
    const chip = table?.chip ?? 0;
    const ownUs = 'period' in entry && entry.period ? toUs(entry.period) : undefined;
    if (ownUs && givenUs && ownUs > givenUs) {
      report.note(
        periodAt(channel),
        "this is longer than the board's period, at which every channel is read",
        'Remove it.',
      );
    }
    const periodUs = ownUs && (!givenUs || ownUs < givenUs) ? ownUs : undefined;
    return { channel, chip, bus: buses[chips.entries[chip]?.bus ?? 0], periodUs };
  });
  const fastest = readings
    .filter((each) => each.periodUs)
    .sort((a, b) => a.periodUs! - b.periodUs!)[0];
  const ownUs = fastest?.periodUs;
  const wanted = ownUs && (givenUs ? Math.floor(givenUs / ownUs) : fittingCount(readings, ownUs));
  const frames = dealFrames(readings, Math.min(wanted || 1, MOST_FRAMES), ownUs ?? 1);

  const sweepUs = busyUs(frames, wiring, WIRE_ALONE);
  const usualUs =
    Math.max(1, Math.ceil(sweepUs / COMFORTABLE_LOAD / DEFAULT_PERIOD_US)) * DEFAULT_PERIOD_US;
  const periodUs = ownUs ? givenUs || frames.length * ownUs : (givenUs ?? usualUs);
  if (ownUs) checkPeriod(frames[0], ownUs, periodAt(fastest.channel), file, wiring, 'a frame');
  else if (periodUs > 0)
    checkPeriod(frames[0], periodUs, file.at('period'), file, wiring, 'a sweep');

  const cycleUs = Math.max(ownUs ? frames.length * ownUs : periodUs, sweepUs, 1);
  const loadOf = (share: number, index: number): number => {
    const own = frames.flat().filter((each) => each.bus === buses[index]);
    return Number(
      (sum(own.map((each) => readingUs(each, WIRE_ALONE))) / cycleUs + share).toFixed(3),
    );
  };
  return {
    periodUs,
    frameUs: ownUs,
    scan: frames
      .flat()
      .map(({ channel }) => hex(channel, 2))
      .join(''),
    scanMarks: marksOf(frames, hasFaultPin ? SHORT_STEP_US : STEP_US),
    sweepUs,
    sweepWithOverheadUs: busyUs(frames, wiring, AS_PLANNED),
    loads: routine.map(loadOf),
  };
}
