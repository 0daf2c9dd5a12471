/** `vid` and `margin`. */
import type { Monitor } from '../monitor/monitor.js';
import type { Outcome } from '../protocol/lines.js';
import { PROGRESS_POLL_US, refusal } from '../protocol/outcome.js';
import type { Clock } from '../scheduler/scheduler.js';
import { hexAt } from '../util/bytes.js';
import { round } from '../util/numbers.js';
import type { Vid } from '../vid/vid.js';
import { findChannel, isWord, madeOf, parseWhole, takeQuantity, usage } from './parse.js';
import type { Answer } from './session.js';

const MARGIN_US = 60_000_000;
const LONGEST_MARGIN_US = 3_600_000_000;
const CODE_DIGITS = 8;

interface Parts {
  monitor: Pick<Monitor, 'channels'>;
  vid: Vid;
  clock: Clock;
  /** Why protection keeps the rail from going to that voltage, if it does. */
  objectToMove(index: number, millivolts: number): Outcome | undefined;
}

/** Where the rail is asked to go, or why the words do not say. */
interface Target {
  millivolts: number;
  lastsUs?: number;
  problem?: Outcome;
}

function problem(error: string, message: string): Target {
  return { millivolts: NaN, problem: refusal(error, message) };
}

function byCode(name: string, codes: string, words: string[]): Target {
  // As in the board file, zeros may follow a decimal point.
  const pieces = words.length === 2 ? words[1].split('.') : [];
  const whole =
    pieces.length === 1 ||
    (pieces.length === 2 && madeOf(pieces[0], '0123456789') && madeOf(pieces[1], '0'));
  const code = whole ? parseWhole(pieces[0]) : NaN;
  if (isNaN(code))
    return problem('bad-number', 'a code is a whole number, such as 18, 0x12 or 0b10010');
  for (let at = 0; at < codes.length; at += CODE_DIGITS) {
    if (hexAt(codes, at, 4) === code) return { millivolts: hexAt(codes, at + 4, 4) };
  }
  return problem('unknown-code', 'the VID table of ' + name + ' has no code ' + code);
}

function byVoltage(words: string[]): Target {
  const millivolts = takeQuantity(words, ['v', 'mv'], [1000, 1]);
  return isNaN(millivolts) || words.length
    ? problem('bad-number', 'give a voltage with its unit, such as 0.95V or 950mV')
    : { millivolts };
}

function byPercent(homeMillivolts: number, words: string[]): Target {
  if (words.length === 1 && (isWord(words[0], 'off') || words[0] === '0'))
    return { millivolts: homeMillivolts, lastsUs: 0 };
  const percent = takeQuantity(words, ['%'], [1]);
  const lastsUs = words.length
    ? takeQuantity(words, ['ms', 's', 'min'], [1e3, 1e6, 6e7])
    : MARGIN_US;
  if (isNaN(percent) || isNaN(lastsUs) || words.length) {
    return problem('bad-number', 'give a percentage and perhaps a time, such as -3% 30s');
  }
  if (lastsUs < 1000 || lastsUs > LONGEST_MARGIN_US)
    return problem('out-of-range', 'a margin lasts from 1 ms to 60 min');
  const millivolts = (homeMillivolts * (100 + percent)) / 100;
  return { millivolts, lastsUs: percent ? 1000 * round(lastsUs / 1000) : 0 };
}

export function vidCommands(parts: Parts, words: string[]): Answer | undefined {
  const margin = words[0] === 'margin';
  if (!margin && words[0] !== 'vid') return undefined;
  if (words.length < 3) {
    return usage(
      margin ? 'margin RAIL +3% [30s] | margin RAIL off' : 'vid RAIL 0.95V | vid RAIL code N',
    );
  }
  const index = findChannel(parts.monitor.channels, words[1]);
  if (index < 0) return refusal('unknown-name', 'no rail has that name; see info');
  const { name, trim } = parts.monitor.channels.tableOf(index);
  if (!trim) return refusal('no-trim', name + ' has no trim in the board file');
  const rest = words.slice(2);
  let target: Target;
  if (margin) target = byPercent(parts.vid.homeOf(index), rest);
  else target = isWord(rest[0], 'code') ? byCode(name, trim.codes || '', rest) : byVoltage(rest);
  const refused = target.problem || parts.objectToMove(index, target.millivolts);
  if (refused) return refused;
  const move = parts.vid.move(index, target.millivolts, target.lastsUs);
  return () => move.outcome || parts.clock.nowUs + PROGRESS_POLL_US;
}
