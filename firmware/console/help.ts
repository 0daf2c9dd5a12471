/** The `help` command, and the answer to a command that this image leaves out. */
import { calibrationKey } from '../calibration/saved.js';
import type { Memory } from '../journal/journal.js';
import { carries, uses } from '../protocol/features.js';
import { refusal } from '../protocol/outcome.js';
import type { FeatureName, Tables } from '../protocol/tables.js';
import { eachRow, usage } from './parse.js';
import type { Port } from './port.js';
import type { Answer } from './session.js';

export function helpCommand(
  parts: { tables: Tables; port: Port; memory?: Memory; stored?: unknown },
  words: string[],
): Answer | undefined {
  /** Each command's usage and purpose; the feature that has it, and the board key behind that. */
  const all: [string, string, FeatureName?, string?][] = [
    ['status [NAME]', 'state, value, age, minimum and maximum'],
    ['info', 'chips, channels and their limits'],
    ['vid RAIL 0.95V | vid RAIL code N', 'move a rail', 'vid', 'trim'],
    ['margin RAIL +3% [30s] | margin RAIL off', 'move a rail for a while', 'vid', 'trim'],
    ['faults [SEQ]', 'fault records in the journal'],
    ['events [SEQ]', 'events in the journal'],
    ['snapshots [SEQ]', 'the samples before each alarm'],
    ['time EPOCH_MS', 'give the journal the date'],
    ['output [NAME on|off]', 'list or set outputs', 'outputs', 'outputs'],
    ['input', 'list the inputs', 'inputs', 'inputs'],
    ['power [DOMAIN] [on | off | step N]', 'run the sequence', 'power', 'sequence'],
    ['clear [DOMAIN]', 'drop the latches', 'actions', 'actions'],
    ['config CHIP', 'registers, EEPROM and signature'],
    ['volatile CHIP', 'the volatile fault record'],
    ['tag CHIP [read | write ROW HEX | erase]', 'user tags'],
    ['doctor', 'bring-up checks'],
    ['peaks reset', 'restart minimum and maximum'],
    ['stats', 'tasks and counters'],
    ['help', 'this list'],
  ];
  if (carries(parts.tables, 'calibration'))
    all.splice(4, 0, ['calibrate [NAME 1.002V | NAME off]', 'correct a reading by a meter']);
  else if (words[0] === 'calibrate') {
    const state = parts.memory && parts.memory.recall(calibrationKey()) && 'ignored';
    return { error: 'unsupported', message: 'flash it with --calibration', state };
  }
  if (carries(parts.tables, 'apply') && parts.stored)
    all.splice(
      -1,
      0,
      ['apply', 'take a board file from railkeeper apply'],
      ['board', 'the board file'],
    );
  if (words[0] === 'apply' || words[0] === 'board')
    return refusal('unsupported', 'this image stores no board file; use flash');
  if (words[0] !== 'help') {
    const known = all.filter((row) => row[0].split(' ')[0] === words[0])[0];
    return known && refusal('unsupported', 'the board file has no ' + known[3]);
  }
  if (words.length > 1) return usage('help');
  const rows = all.filter((row) => !row[2] || uses(parts.tables, row[2]));
  return eachRow(rows.length, (i) => {
    parts.port.answer({ type: 'help', usage: rows[i][0], message: rows[i][1] });
  });
}
