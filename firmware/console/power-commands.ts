/** `power` and `clear`. */
import { ALL_STEPS } from '../control/decide/state.js';
import { askClear, listLatches } from '../control/operations.js';
import {
  askPower,
  describeDomain,
  describePower,
  type OperationParts,
} from '../control/power-operations.js';
import type { Line, Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { eachRow, findName, isWord, parseWhole, usage } from './parse.js';
import type { Port } from './port.js';
import type { Answer } from './session.js';

interface Parts extends OperationParts {
  port: Port;
}

/** The domain that a word names, or -1. The one domain of a `sequence` has no name. */
function findDomain(parts: Parts, word = ''): number {
  const domains = parts.desk.plan.domains;
  return word ? findName(domains.length, (index) => domains[index].name || '', word) : -1;
}

function hasNames(parts: Parts): boolean {
  return parts.desk.plan.domains.some((domain) => !!domain.name);
}

function printAll(port: Port, lines: Line[], outcome: () => Outcome): Answer {
  return eachRow(lines.length, (i) => port.answer(lines[i]), outcome);
}

function showPower(parts: Parts, named: number, domains: number[]): Answer {
  const rows: Line[] = hasNames(parts)
    ? domains.map((index) => describeDomain(parts.desk, index))
    : [];
  return printAll(parts.port, rows.concat(listLatches(parts.desk, named)), () =>
    describePower(parts.desk, domains),
  );
}

function stepTo(parts: Parts, domains: number[], word: string): Answer {
  const steps = parseWhole(word);
  if (domains.length > 1) return usage('power DOMAIN step N');
  const count = parts.desk.plan.domains[domains[0]].steps.length;
  if (!(steps <= count)) return refusal('bad-number', 'N is a number of steps, from 0 to ' + count);
  return askPower(parts, domains, steps === count ? ALL_STEPS : steps);
}

export function powerCommand(parts: Parts, words: string[]): Answer | undefined {
  if (words[0] !== 'power') return undefined;
  const named = findDomain(parts, words[1]);
  const domains = named < 0 ? parts.desk.plan.domains.map((_, index) => index) : [named];
  const rest = words.slice(named < 0 ? 1 : 2);
  if (!rest.length) return showPower(parts, named, domains);
  if (rest.length === 1 && isWord(rest[0], 'on')) return askPower(parts, domains, ALL_STEPS);
  if (rest.length === 1 && isWord(rest[0], 'off')) return askPower(parts, domains, 0);
  if (rest.length === 2 && isWord(rest[0], 'step')) return stepTo(parts, domains, rest[1]);
  if (!hasNames(parts)) return usage('power [on | off | step N]');
  const misnamed = named < 0 && ['on', 'off', 'step'].indexOf(rest[0].toLowerCase()) < 0;
  return misnamed
    ? refusal('unknown-name', 'no domain has that name; see power')
    : usage('power [DOMAIN] [on | off | step N]');
}

export function clearCommand(parts: Parts, words: string[]): Answer | undefined {
  if (words[0] !== 'clear') return undefined;
  if (words.length > (hasNames(parts) ? 2 : 1))
    return usage(hasNames(parts) ? 'clear [DOMAIN]' : 'clear');
  const domain = findDomain(parts, words[1]);
  if (words.length > 1 && domain < 0)
    return refusal('unknown-name', 'no domain has that name; see power');
  const latches = listLatches(parts.desk, domain);
  const answer = askClear(parts, domain);
  if (typeof answer !== 'function') return answer;
  return function (): number | Outcome {
    const next = answer();
    const latch = typeof next !== 'number' && latches.shift();
    if (!latch) return next;
    parts.port.answer(latch);
    return parts.clock.nowUs;
  };
}
