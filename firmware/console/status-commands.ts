/** `status` and `peaks`. */
import { readAverage } from '../asc/average.js';
import { withValue } from '../monitor/channels.js';
import { LEVEL_OFF, stateName } from '../monitor/limits.js';
import type { Monitor } from '../monitor/monitor.js';
import { inputOf, signed, unitOf } from '../monitor/scale.js';
import { mayUse } from '../protocol/features.js';
import type { ReadingLine } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { Clock } from '../scheduler/scheduler.js';
import { eachRow, findChannel, isWord, usage } from './parse.js';
import type { Port } from './port.js';
import type { Answer } from './session.js';

export interface StatusParts {
  monitor: Pick<Monitor, 'channels' | 'limits' | 'crossCheck' | 'presence' | 'resetPeaks'>;
  clock: Clock;
  port: Port;
  /** It is not known yet whether the board is on. */
  isSurveying(): boolean;
  /** The rail is switched off, and has not discharged in its time. */
  isLeftLive(rail: number): boolean;
}

export function printReading(parts: StatusParts, index: number): void {
  const { channels, limits } = parts.monitor;
  const table = channels.tableOf(index);
  const level = channels.levelOf(index);
  const reason =
    channels.reasonOf(index) ||
    (level === LEVEL_OFF && parts.isSurveying() ? 'starting' : undefined);
  const state = reason ? 'unknown' : stateName(level);
  const line = withValue<ReadingLine>(channels, index, {
    type: 'reading',
    name: table.name,
    state,
  });
  const extremes = channels.extremesOf(index);
  if (reason) {
    line[unitOf(table)] = null;
    line.reason = reason;
  } else line.ageMs = Math.floor((parts.clock.nowUs - channels.sampledUsOf(index)) / 1000);
  if (!reason && extremes) {
    const average = readAverage(
      channels.chipOf(index),
      inputOf(table),
      parts.monitor.presence.verify,
    );
    line.min = extremes[0];
    line.max = extremes[1];
    if (mayUse('scale') && table.negative) {
      line.min = signed(table, extremes[1]);
      line.max = signed(table, extremes[0]);
    }
    if (average !== undefined && !channels.isClipped(index, average))
      line.average = channels.inUnits(index, average);
  }
  if (!reason) line.setpoint = limits.setpointOf(index);
  line.doubt = parts.isLeftLive(index) ? 'discharge' : parts.monitor.crossCheck.doubtOf(index);
  if (mayUse('fitted') && reason === 'not-fitted') {
    line.state = 'off';
    line.doubt = undefined;
  }
  parts.port.answer(line);
}

export function statusCommands(parts: StatusParts, words: string[]): Answer | undefined {
  const channels = parts.monitor.channels;
  if (words[0] === 'peaks') {
    if (words.length !== 2 || !isWord(words[1], 'reset')) return usage('peaks reset');
    parts.monitor.resetPeaks();
    return {};
  }
  if (words[0] !== 'status') return undefined;
  if (words.length > 2) return usage('status [NAME]');
  if (words.length === 1) return eachRow(channels.count, (each) => printReading(parts, each));
  const index = findChannel(channels, words[1]);
  if (index < 0) return refusal('unknown-name', 'no channel has that name; see info');
  printReading(parts, index);
  return {};
}
