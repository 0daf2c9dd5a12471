/**
 * What a reader may have the server ask a board. Reading needs no token, so the reader chooses only
 * among words that the server already knows, and nothing else that it wrote reaches the port.
 */
import type { DoneLine } from '../../firmware/protocol/lines.js';
import { MCU_NAMES } from '../board/mcus.js';
import { wordsOf } from '../device/protocol.js';

/** Every form of every command that only reads. A word in capitals is a name or a number. */
const FORMS = [
  ...['status', 'status CHANNEL', 'power', 'power DOMAIN'],
  ...['faults', 'faults SEQ', 'events', 'events SEQ', 'snapshots', 'snapshots SEQ'],
  ...['config CHIP', 'volatile CHIP', 'tag CHIP', 'tag CHIP read'],
  ...['app', 'info', 'input', 'output', 'calibrate', 'doctor', 'stats', 'help', 'board'],
].map((form) => form.split(' '));

/** Asks whether a file of some size would be taken: four numbers, and one of our own words. */
const APPLY_PLAN = new RegExp(
  `^apply plan \\d{1,3} \\d{1,9} (${MCU_NAMES.join('|')}) \\d{1,9} [\\da-f]{8}$`,
);

/** As the firmware reads a whole number. */
const WHOLE_NUMBER = /^(\d{1,12}|0x[\da-f]{1,10}|0b[01]{1,32})$/;

/** The names that the board itself has given. */
export type KnownNames = Record<'CHANNEL' | 'CHIP' | 'DOMAIN', { name: string }[]>;

/** The line to send, or else the refusal, with the `error` that the board would have given. */
export function knownRead(command: string, names: KnownNames): string | DoneLine {
  const words = wordsOf(command);
  const refuse = (error: string, message: string): DoneLine => ({
    type: 'done',
    command: words[0],
    ok: false,
    error,
    message,
  });
  if (APPLY_PLAN.test(words.join(' '))) return words.join(' ');
  const forms = FORMS.filter(([name]) => name === words[0]);
  const form = forms.find(
    (each) =>
      each.length === words.length &&
      each.every((word, at) => word === word.toUpperCase() || word === words[at]),
  );
  if (!form) return refuse('usage', `usage: ${forms.map((each) => each.join(' ')).join(' | ')}`);

  const [, kind] = form;
  if (kind === 'SEQ') {
    if (!WHOLE_NUMBER.test(words[1])) return refuse('bad-number', 'SEQ is a whole number');
  } else if (kind) {
    const known = names[kind as keyof KnownNames];
    if (!known.some(({ name }) => name.toLowerCase() === words[1])) {
      const listing = kind === 'DOMAIN' ? 'power' : 'info';
      return refuse('unknown-name', `no ${kind.toLowerCase()} has that name; see ${listing}`);
    }
  }
  return words.join(' ');
}
