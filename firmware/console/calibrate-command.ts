/** `calibrate`. */
import { fieldsOf, type Calibration } from '../calibration/calibration.js';
import { takeMean, type MeanParts } from '../calibration/mean.js';
import { STEPS, type Correction } from '../calibration/saved.js';
import { stepsBetween } from '../calibration/tables.js';
import type { Memory } from '../journal/journal.js';
import { signed, unitOf } from '../monitor/scale.js';
import { mayUse } from '../protocol/features.js';
import type { CalibrationLine, Outcome, Unit } from '../protocol/lines.js';
import { refusal, type Progress } from '../protocol/outcome.js';
import type { Tables } from '../protocol/tables.js';
import { round } from '../util/numbers.js';
import { inputName } from './info-commands.js';
import { eachRow, findChannel, findName, isWord, takeQuantity, usage } from './parse.js';
import type { Port } from './port.js';
import type { Answer } from './session.js';

interface Parts extends MeanParts {
  tables: Tables;
  calibration: Calibration;
  memory: Pick<Memory, 'isMounted' | 'isDamaged'>;
  port: Port;
}

/** One that fits no channel goes by its place, such as `21:60:VMON3`, so that it can be dropped. */
function nameOf(parts: Parts, correction: Correction): string {
  const index = parts.calibration.channelOf(correction);
  return index < 0
    ? correction.place + ':' + inputName(correction.input)
    : parts.tables.channels[index].name;
}

function list(parts: Parts): Answer {
  const { corrections, isInvalid } = parts.calibration.saved();

  function print(row: number): void {
    const correction = corrections[row];
    const index = parts.calibration.channelOf(correction);
    const line: CalibrationLine = {
      type: 'calibration',
      name: nameOf(parts, correction),
      state: index < 0 ? 'unused' : 'set',
      chip: index < 0 ? correction.place : parts.monitor.channels.chipOf(index).table.name,
      input: inputName(correction.input),
    };
    parts.port.answer(Object.assign(line, fieldsOf(correction)));
  }

  const state = isInvalid ? 'invalid' : parts.memory.isDamaged() ? 'damaged' : undefined;
  return eachRow(corrections.length, print, () => ({ state }));
}

function symbolOf(unit: Unit): string {
  return unit === 'millivolts' ? 'V' : unit === 'milliamps' ? 'A' : 'C';
}

function set(parts: Parts, index: number, words: string[]): Answer {
  const table = parts.tables.channels[index];
  const unit = unitOf(table);
  const symbol = symbolOf(unit);
  const letter = symbol.toLowerCase();
  const given = takeQuantity(words, [letter, 'm' + letter], [1000, 1]);
  if (isNaN(given) || words.length)
    return refusal('bad-number', 'give what the meter shows with its unit, such as 1.5' + symbol);

  function correct(mean: number): Answer {
    const steps = stepsBetween(unit, mean, signed(table, given));
    if (Math.abs(steps) <= STEPS)
      return parts.calibration.change(parts.calibration.correctionFor(index, steps), false);
    const reads = table.name + ' reads ' + round(signed(table, mean)) / 1000 + ' ' + symbol;
    const limit = unit === 'millicelsius' ? '10 C' : '5 %';
    return refusal(
      'out-of-range',
      reads + ' uncalibrated, over ' + limit + ' from that; check the value, wiring and board file',
    );
  }

  let progress: Progress = takeMean(parts, index, table, (mean): number | Outcome => {
    const answer = correct(mean);
    if (typeof answer !== 'function') return answer;
    progress = answer;
    return parts.clock.nowUs;
  });
  return () => progress();
}

export function calibrateCommand(parts: Parts, words: string[]): Answer | undefined {
  if (words[0] !== 'calibrate') return undefined;
  if (words.length === 2) return usage('calibrate [NAME 1.002V | NAME off]');
  if (!parts.memory.isMounted()) return refusal('starting', 'the journal has not been read yet');
  if (words.length === 1) return list(parts);
  const calibration = parts.calibration;
  const drops = words.length === 3 && isWord(words[2], 'off');
  const index = findChannel(parts.monitor.channels, words[1]);
  if (index < 0) {
    const all = calibration.saved().corrections;
    const at = drops ? findName(all.length, (i) => nameOf(parts, all[i]), words[1]) : -1;
    return at < 0
      ? refusal('unknown-name', 'no channel has that name; see info')
      : calibration.change(all[at], true);
  }
  const table = parts.tables.channels[index];
  if ((mayUse('app') && table.fed) || table.between)
    return refusal('no-input', table.name + ' is not measured at an input of a chip');
  return drops
    ? calibration.change(calibration.correctionFor(index, 0), true)
    : set(parts, index, words.slice(2));
}
