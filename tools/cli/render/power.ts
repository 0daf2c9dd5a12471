/** The power sequence and its domains, the latches, and the named outputs and inputs. */
import { rowsOf } from '../../device/index.js';
import { powerSentence } from '../../words/events.js';
import { flagged, optional, right, tableOr, type Answer, type Block, type View } from './view.js';

const latchTable = (title: string, answer: Answer, empty = ''): Block =>
  tableOr(
    empty,
    [title, 'Action', optional('Domain')],
    rowsOf(answer, 'latch').map(({ name, action, domain }) => [name, action, domain]),
  );

const domainTable = (answer: Answer): Block => ({
  columns: ['Domain', 'State', right('Steps on'), { title: 'Why', optional: true, wrap: true }],
  rows: rowsOf(answer, 'domain').map(({ name, state, step, steps, reason }) => [
    name,
    flagged(state),
    `${step} of ${steps}`,
    reason,
  ]),
});

function powerHeadline({ done, words }: Answer): string {
  const asked = words.length > 2 && words[1] !== 'step' ? words[1] : undefined;
  const culprit = done.name ? ` The first rail at fault was ${done.name}.` : '';
  return `${powerSentence(done, asked)}.${culprit}`;
}

export const power: View = {
  blocks(answer) {
    const blocks = [rowsOf(answer, 'domain').length ? domainTable(answer) : powerHeadline(answer)];
    if (rowsOf(answer, 'latch').length > 0) {
      if (rowsOf(answer, 'domain').length > 0) blocks.push('');
      blocks.push(latchTable('Latched by', answer), 'Mend the cause, then run "clear".');
    }
    return blocks;
  },
  fields: ['state', 'latches', 'domain', 'step', 'steps', 'reason'],
  records(answer) {
    const latchedIn = (domain?: string): string =>
      rowsOf(answer, 'latch')
        .filter((latch) => domain === undefined || (latch.domain ?? domain) === domain)
        .map(({ name }) => name)
        .join(' ');
    const domains = rowsOf(answer, 'domain');
    if (domains.length === 0) return [{ ...answer.done, latches: latchedIn() }];
    return domains.map((row) => ({ ...row, domain: row.name, latches: latchedIn(row.name) }));
  },
};

export const clear: View = {
  blocks: (answer) => [latchTable('Latch cleared', answer, 'Nothing was latched.')],
  fields: ['name', 'action', 'domain'],
};

export const output: View = {
  blocks: (answer) => [
    tableOr(
      'Done.',
      ['Output', 'State', optional('Why'), optional('Description')],
      rowsOf(answer, 'output').map((row) => [
        row.name,
        flagged(row.state),
        row.reason,
        row.description,
      ]),
    ),
  ],
  fields: ['name', 'state', 'reason', 'description'],
};

export const input: View = {
  blocks: (answer) => [
    tableOr(
      'This board has no inputs.',
      ['Input', 'State', optional('Reason'), optional('Description')],
      rowsOf(answer, 'input').map((row) => [
        row.name,
        flagged(row.state),
        row.reason,
        row.description,
      ]),
    ),
  ],
  fields: ['name', 'state', 'description'],
};
