/** A unit's calibration: puts corrections in force, at a start and on command, and saves them. */
import type { Chip } from '../asc/chip.js';
import type { Settings } from '../config/settings.js';
import type { Writer } from '../config/writer.js';
import { windowEdits } from '../config/writes.js';
import { SAVE_PATIENCE_US, type EventLog, type Memory } from '../journal/journal.js';
import type { Recalibrate } from '../monitor/calibrated.js';
import { reportRanges } from '../monitor/mirror.js';
import type { Monitor } from '../monitor/monitor.js';
import { inputOf, unitOf } from '../monitor/scale.js';
import { outOfService } from '../monitor/service.js';
import type { CalibrationFields, EventFields, Outcome } from '../protocol/lines.js';
import { PROGRESS_POLL_US, refusal, type Progress } from '../protocol/outcome.js';
import type { Tables } from '../protocol/tables.js';
import type { Clock } from '../scheduler/scheduler.js';
import { foundCount, type Rail } from '../vid/rail.js';
import { rescale, whyNotRescale } from './rails.js';
import { calibrationKey, decodeCalibration, encodeCalibration } from './saved.js';
import type { Correction, SavedCalibration } from './saved.js';
import { amended, calibratedTable, gainOf, offsetOf } from './tables.js';
import { trueSettings } from './trips.js';

/** All saved state has half a page, and calibration may take a third of that. */
const PAGE_SHARE = 1 / 6;
/** For a chip to take new trip codes. One that records fault after fault takes none meanwhile. */
const TRIPS_PATIENCE_US = 5_000_000;

export interface Calibration {
  /** The journal has been read. */
  restore(): void;
  saved(): SavedCalibration;
  /** The channel that a correction is for, or -1 if the board file has none of its kind there. */
  channelOf(correction: Correction): number;
  /** A correction of so many steps for a channel. */
  correctionFor(index: number, steps: number): Correction;
  /** Puts a correction in force and saves it, or with `drops` removes it. */
  change(correction: Correction, drops: boolean): Outcome | Progress;
}

export interface CalibrationParts {
  tables: Tables;
  monitor: Pick<Monitor, 'chips' | 'channels' | 'limits'>;
  recalibrate: Recalibrate;
  memory: Memory;
  events: EventLog;
  clock: Clock;
  pageBytes: number;
  /** The rails that have `trim`. A board that writes no configuration has none of these three. */
  rails?: Rail[];
  settings?: Settings;
  writer?: Writer;
}

export function fieldsOf({ unit, steps }: Correction): CalibrationFields {
  return unit === 'millicelsius'
    ? { offsetMillicelsius: offsetOf(steps) }
    : { gain: gainOf(steps) };
}

export function createCalibration(parts: CalibrationParts): Calibration {
  const { tables, monitor, memory, clock, settings } = parts;
  const channels = monitor.channels;

  /** The console and an app can each ask for a change. One whose asker has gone stops counting then. */
  let changingUntilUs = 0;

  function saved(): SavedCalibration {
    return decodeCalibration(memory.recall(calibrationKey()));
  }

  function channelOf({ place, input, unit }: Correction): number {
    const chip = monitor.chips.filter(({ id }) => id === place)[0];
    const own = chip ? channels.onChip(chip) : [];
    for (let i = 0; i < own.length; i++) {
      const table = tables.channels[own[i]];
      if (inputOf(table) === input && unitOf(table) === unit) return own[i];
    }
    return -1;
  }

  function railOf(index: number): Rail | undefined {
    return (parts.rails || []).filter((rail) => rail.index === index)[0];
  }

  /** Gives a channel its table. True if that changes trip codes which the chip has to be given. */
  function adopt(index: number, steps: number): boolean {
    const table = tables.channels[index];
    const chip = channels.chipOf(index);
    const before = tripsOf(index);
    parts.recalibrate(index, steps ? calibratedTable(table, steps) : undefined);
    const rail = railOf(index);
    if (rail) rescale(monitor, rail);
    else if (table.trips) {
      const original = tables.chips[table.chip];
      const text = trueSettings(
        chip.table.settings || '',
        original.settings || '',
        table,
        gainOf(steps),
      );
      chip.table = amended(original, { settings: text });
    }
    return tripsOf(index) !== before;
  }

  /** All that says which trip codes a channel is to have now. */
  function tripsOf(index: number): string | undefined {
    const rail = railOf(index);
    return rail
      ? windowEdits(rail.trim, rail.cell, foundCount(rail), foundCount(rail)).join()
      : channels.chipOf(index).table.settings;
  }

  function recheck(chip: Chip): void {
    if (settings) settings.recheck(chip);
    if (parts.writer) parts.writer.wake();
  }

  function restore(): void {
    const { corrections, isInvalid } = saved();
    let unused = 0;
    corrections.forEach((correction) => {
      const index = channelOf(correction);
      if (index < 0) unused++;
      else adopt(index, correction.steps);
    });
    const report = (state: string): void => parts.events.report({ kind: 'calibration', state });
    if (isInvalid) report('invalid');
    if (unused) report('unused');
    if (corrections.length && memory.isDamaged()) report('damaged');
  }

  /** Writes the text twice, so that one damaged copy loses nothing. */
  function save(text: string, outcome: Outcome): Progress {
    let copies = 0;
    let deadlineUs = 0;
    changingUntilUs = clock.nowUs + TRIPS_PATIENCE_US;
    return function (): number | Outcome {
      if (copies && !memory.isSaved()) {
        if (clock.nowUs < deadlineUs) return clock.nowUs + PROGRESS_POLL_US;
        if (copies === 1) outcome.stored = false;
      }
      changingUntilUs = ++copies > 2 ? 0 : clock.nowUs + TRIPS_PATIENCE_US;
      if (copies > 2) return outcome;
      memory.remember(calibrationKey(), text || copies === 1 ? copies + text : undefined);
      deadlineUs = clock.nowUs + SAVE_PATIENCE_US;
      return clock.nowUs + PROGRESS_POLL_US;
    };
  }

  function change(correction: Correction, drops: boolean): Outcome | Progress {
    if (clock.nowUs < changingUntilUs) return refusal('busy', 'another calibration is under way');
    const all = saved().corrections;
    const isThere = ({ place, input }: Correction): boolean =>
      place === correction.place && input === correction.input;
    const isSame = (other: Correction): boolean => isThere(other) && other.unit === correction.unit;
    const others = all.filter((other) => !(drops ? isSame(other) : isThere(other)));
    const text = encodeCalibration(drops ? others : others.concat([correction]));
    if (!drops && text.length > parts.pageBytes * PAGE_SHARE)
      return refusal('no-room', "the flash's pages are too small for more calibration");
    const index = channelOf(correction);
    if (index < 0) return save(text, {});

    const table = tables.channels[index];
    const chip = channels.chipOf(index);
    const steps = drops ? 0 : correction.steps;
    const earlier = all.filter(isSame)[0];
    const rail = railOf(index);
    const refused = rail && whyNotRescale(monitor, rail, calibratedTable(table, steps));
    if (refused) return refused;
    const awaitsTrips = adopt(index, steps) && !drops;
    const deadlineUs = (changingUntilUs = clock.nowUs + TRIPS_PATIENCE_US);
    let saving: Progress | undefined;
    recheck(chip);

    /** A chip that lacks its settings holds off every start, so the correction is then taken back. */
    function whyNoTrips(): Outcome | undefined {
      const error = settings && settings.errorOf(chip);
      if (!chip.usable) return outOfService(chip);
      if (!error && clock.nowUs < deadlineUs) return undefined;
      const cause =
        chip.table.name + ' does not take the trip points that ' + table.name + ' needs';
      return refusal(error || 'timeout', cause + '; see doctor');
    }

    function conclude(): Progress {
      const fields = drops ? {} : fieldsOf(correction);
      const event: EventFields = {
        kind: 'calibration',
        name: table.name,
        state: drops ? 'off' : 'set',
      };
      if (earlier || !drops) parts.events.report(Object.assign(event, fields));
      if (correction.unit === 'milliamps') reportRanges(channels, parts.events, chip);
      return save(text, Object.assign({ name: table.name }, fields));
    }

    return function (): number | Outcome {
      if (!saving && awaitsTrips && settings && settings.isPending(chip)) {
        const failure = whyNoTrips();
        if (!failure) return clock.nowUs + PROGRESS_POLL_US;
        adopt(index, earlier ? earlier.steps : 0);
        recheck(chip);
        changingUntilUs = 0;
        return failure;
      }
      saving = saving || conclude();
      return saving();
    };
  }

  return {
    restore,
    saved,
    channelOf,
    correctionFor(index, steps) {
      const table = tables.channels[index];
      return {
        place: channels.chipOf(index).id,
        input: inputOf(table),
        unit: unitOf(table),
        steps,
      };
    },
    change,
  };
}
