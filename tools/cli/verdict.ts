/** Which part of the verdict on a board each command gives. */
import type { Connection, Reply } from '../device/index.js';
import { onlyReads } from '../device/protocol.js';
import { isNotApplicable, judge, presentStateOf, VERDICT_QUESTIONS } from '../evidence/verdict.js';
import type { Trouble, Verdict } from '../evidence/verdict.js';
import { askOnly, refusalOf } from './ask.js';
import type { Answer } from './render/view.js';

interface Scope {
  /** What the board is asked, where the command's own answer does not say it. */
  questions: string[];
  concerns?(trouble: Trouble): boolean;
}

/** These list the journal, count its failures or save in it. */
const NEED_THE_JOURNAL = ['events', 'faults', 'snapshots', 'stats', 'vid', 'margin', 'calibrate'];

function powerScope(words: string[]): Scope {
  const reads = onlyReads(words.join(' '));
  const named = words.length === (reads ? 2 : words.at(-2) === 'step' ? 4 : 3) && words[1];
  const isOwn = ({ domain }: Trouble): boolean =>
    !named || !domain || domain.toLowerCase() === named;
  // The board lists only the latches that concern the domain.
  if (reads)
    return { questions: VERDICT_QUESTIONS, concerns: (it) => it.kind === 'latch' || isOwn(it) };
  return {
    questions: ['status', 'stats'],
    concerns: (it) => it.kind === 'journal' || (it.kind === 'live-rail' && isOwn(it)),
  };
}

function scopeOf(words: string[]): Scope | undefined {
  const [name] = words;
  if (name === 'power') return powerScope(words);
  if (name === 'doctor' || (name === 'status' && words.length === 1))
    return { questions: VERDICT_QUESTIONS };
  if (NEED_THE_JOURNAL.includes(name))
    return { questions: ['stats'], concerns: ({ kind }) => kind === 'journal' };
  return ['status', 'input', 'output', 'clear'].includes(name) ? { questions: [] } : undefined;
}

/** Nothing for a command that was refused, or that says nothing of the board's health. */
export async function askVerdict(device: Connection, answer: Answer): Promise<Verdict | undefined> {
  const scope = answer.done.ok && scopeOf(answer.words);
  if (!scope) return undefined;
  const replies: Reply[] = [answer];
  for (const question of scope.questions.filter((each) => each !== answer.words[0])) {
    const reply = await askOnly(device, question);
    if (!reply.done.ok && !isNotApplicable(reply.done))
      throw new Error(`Cannot tell whether the board is well. ${question}: ${refusalOf(reply)}`);
    replies.push(reply);
  }
  const present = presentStateOf({ channels: answer.info.channels }, replies);
  return judge({ ...present, change: answer.done }, scope.concerns);
}
