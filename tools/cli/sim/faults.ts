/** `railkeeper check --faults`: what the board does about each fault, and how soon. */
import { setImmediate } from 'node:timers/promises';
import type { Board } from '../../board/board.js';
import type { EmptySlot } from '../../sim/survey/healthy.js';
import { tryRequirements, type Break, type Requirement } from '../../sim/survey/requires.js';
import type { Response } from '../../sim/survey/response.js';
import { survey, type Finding } from '../../sim/survey/survey.js';
import { plural, quantity } from '../../words/values.js';
import { print } from '../ask.js';
import { EXIT } from '../exit.js';
import { withProgress } from '../progress.js';
import { right, wrapped } from '../render/view.js';
import { jsonLine, type Cell } from '../table.js';

const MARK = '!!';

function cellOf({ verdict, did, afterMs }: Response): Cell {
  if (verdict === 'unanswered') return { text: `${MARK} ${did}`, colour: 'red' };
  return {
    text: afterMs === undefined ? did : `${did}, ${afterMs.toFixed(1)} ms`,
    colour: verdict === 'acted' ? 'green' : 'yellow',
  };
}

function show(findings: Finding[]): void {
  const count = (verdict: Response['verdict']): number =>
    findings
      .flatMap(({ starting, running }) => [starting, running])
      .filter((it) => it.verdict === verdict).length;
  const rows = findings.map(({ name, fault, value, unit, starting, running }, index) => [
    findings[index - 1]?.name === name ? '' : name,
    fault,
    quantity(value, unit),
    cellOf(starting),
    cellOf(running),
  ]);
  const columns = [
    'Channel',
    'Fault',
    right('To', true),
    wrapped('While starting'),
    wrapped('While running'),
  ];
  const unanswered = count('unanswered');
  print(
    '',
    { columns, rows },
    '',
    'Each time is from one simulated run, to the first write or else to the event.',
    {
      text: `Of ${plural(2 * findings.length, 'trial')}, the board acted on ${count('acted')} and only reported ${count('reported')}. ${unanswered ? `Nothing answers ${unanswered} (${MARK}).` : 'None went unanswered.'}`,
      colour: unanswered ? 'red' : undefined,
    },
  );
}

function showEmptySlot({ slot, leftOut, trouble }: EmptySlot): void {
  const without = leftOut.length > 0 ? `, without ${leftOut.join(' and ')}` : '';
  const result = trouble ? `fails (${MARK}): ${trouble}` : `comes on${without}`;
  print({ text: `With ${slot} empty, the board ${result}.`, colour: trouble ? 'red' : 'green' });
}

const lengthOf = ({ ms, lasting }: Break): string =>
  lasting ? `${MARK} no end` : `${ms.toFixed(1)} ms`;

function showRequirement({ rail, requires, trials, breaks }: Requirement): void {
  const subject = `${rail} requires ${requires}. In ${plural(trials, 'trial')}, that`;
  const [worst] = breaks;
  if (!worst) return print('', { text: `${subject} is never broken.`, colour: 'green' });
  const how = worst.lasting ? `stays broken (${MARK})` : `is broken for at most ${lengthOf(worst)}`;
  print(
    '',
    {
      columns: [`${rail} is charged without ${requires} after`, 'While', right('For')],
      rows: breaks.map((each) => [each.cause, each.moment, lengthOf(each)]),
    },
    '',
    { text: `${subject} ${how}, after ${worst.cause}.`, colour: worst.lasting ? 'red' : 'yellow' },
  );
}

export async function checkFaults(
  board: Board,
  options: { json?: boolean; strict?: boolean },
): Promise<void> {
  const findings: Finding[] = [];
  const slots: EmptySlot[] = [];
  const requirements = await withProgress('Injecting faults', async (update) => {
    const { faults, findings: coming, emptySlots } = survey(board);
    for (const finding of coming) {
      update(`${findings.push(finding)} of ${faults}`);
      await setImmediate();
    }
    slots.push(...emptySlots());
    for (const trials = tryRequirements(board); ; await setImmediate()) {
      const next = trials.next();
      if (next.done) return next.value;
      update(next.value);
    }
  });
  if (!options.json) show(findings);
  else for (const finding of findings) console.log(jsonLine({ type: 'fault', ...finding }));
  for (const slot of slots) {
    if (options.json) console.log(jsonLine({ type: 'slot', ...slot }));
    else showEmptySlot(slot);
  }
  for (const requirement of requirements) {
    const longestMs = requirement.breaks[0]?.ms ?? 0;
    if (options.json) console.log(jsonLine({ type: 'requires', longestMs, ...requirement }));
    else showRequirement(requirement);
  }
  const unending = requirements.some(({ breaks }) => breaks[0]?.lasting);
  const missed = findings.some(({ starting, running }) =>
    [starting.verdict, running.verdict].includes('unanswered'),
  );
  const stranded = slots.some(({ trouble }) => trouble);
  if (options.strict && (missed || unending || stranded)) process.exitCode = EXIT.unhealthy;
}
