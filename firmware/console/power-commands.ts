/** `power` and `clear`. */
import { askClear, askDomain, askPower, interrupted } from '../control/commands.js';
import { ALL_STEPS, type Control, type Domain } from '../control/model.js';
import { describeDomain, describePower, listLatches } from '../control/status.js';
import type { Line, Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { Clock } from '../scheduler/scheduler.js';
import { eachRow, findName, isWord, parseWhole, usage } from './parse.js';
import type { Port } from './port.js';
import type { Answer, Session } from './session.js';

interface Parts extends Pick<Session, 'waiting'> {
  control: Control;
  clock: Clock;
  port: Port;
}

/** The domain that a word names. The one domain of a `sequence` has no name. */
function findDomain({ control: { domains } }: Parts, word = ''): Domain | undefined {
  const nameOf = (index: number): string => domains[index].table.name || '';
  return word ? domains[findName(domains.length, nameOf, word)] : undefined;
}

function hasNames(parts: Parts): boolean {
  return parts.control.domains.some((domain) => !!domain.table.name);
}

function showPower(parts: Parts, named: Domain | undefined, domains: Domain[]): Answer {
  const rows: Line[] = hasNames(parts) ? domains.map(describeDomain) : [];
  const lines = rows.concat(listLatches(parts.control, named));
  return eachRow(
    lines.length,
    (i) => parts.port.answer(lines[i]),
    () => describePower(domains),
  );
}

/** The domains that a line switches off: none, unless it is `power [DOMAIN] off` or `step 0`. */
function switchedOffBy(parts: Parts, words: string[]): Domain[] {
  const named = findDomain(parts, words[1]);
  const domains = named ? [named] : parts.control.domains;
  const rest = words.slice(named ? 2 : 1);
  const isOff = rest.length === 1 && isWord(rest[0], 'off');
  const isStep = rest.length === 2 && isWord(rest[0], 'step') && domains.length === 1;
  return words[0] === 'power' && (isOff || (isStep && parseWhole(rest[1]) === 0)) ? domains : [];
}

/** `power off` acts as it is typed, and is answered in its turn. */
export function hearPowerOff(parts: Parts, words: string[]): boolean {
  const domains = switchedOffBy(parts, words);
  domains.forEach((domain) => askDomain(domain, 0));
  return domains.length > 0;
}

/** A start is not made once a later `power off` has been heard. */
function askSteps(parts: Parts, domains: Domain[], steps: number): Answer {
  const overtakes = (words: string[]): boolean =>
    switchedOffBy(parts, words).some((domain) => domains.indexOf(domain) >= 0);
  return steps && parts.waiting().some(overtakes) ? interrupted() : askPower(domains, steps);
}

function stepTo(parts: Parts, domains: Domain[], word: string): Answer {
  const steps = parseWhole(word);
  if (domains.length > 1) return usage('power DOMAIN step N');
  const count = domains[0].steps.length;
  if (!(steps <= count)) return refusal('bad-number', 'N is a number of steps, from 0 to ' + count);
  return askSteps(parts, domains, steps === count ? ALL_STEPS : steps);
}

export function powerCommand(parts: Parts, words: string[]): Answer | undefined {
  if (words[0] !== 'power') return undefined;
  const named = findDomain(parts, words[1]);
  const domains = named ? [named] : parts.control.domains;
  const rest = words.slice(named ? 2 : 1);
  if (!rest.length) return showPower(parts, named, domains);
  if (rest.length === 1 && isWord(rest[0], 'on')) return askSteps(parts, domains, ALL_STEPS);
  if (rest.length === 1 && isWord(rest[0], 'off')) return askSteps(parts, domains, 0);
  if (rest.length === 2 && isWord(rest[0], 'step')) return stepTo(parts, domains, rest[1]);
  if (!hasNames(parts)) return usage('power [on | off | step N]');
  const misnamed = !named && ['on', 'off', 'step'].indexOf(rest[0].toLowerCase()) < 0;
  return misnamed
    ? refusal('unknown-name', 'no domain has that name; see power')
    : usage('power [DOMAIN] [on | off | step N]');
}

export function clearCommand(parts: Parts, words: string[]): Answer | undefined {
  if (words[0] !== 'clear') return undefined;
  if (words.length > (hasNames(parts) ? 2 : 1))
    return usage(hasNames(parts) ? 'clear [DOMAIN]' : 'clear');
  const domain = findDomain(parts, words[1]);
  if (words.length > 1 && !domain)
    return refusal('unknown-name', 'no domain has that name; see power');
  const latches = listLatches(parts.control, domain);
  const answer = askClear(parts.control, domain);
  if (typeof answer !== 'function') return answer;
  return function (): number | Outcome {
    const next = answer();
    const latch = typeof next !== 'number' && latches.shift();
    if (!latch) return next;
    parts.port.answer(latch);
    return parts.clock.nowUs;
  };
}
