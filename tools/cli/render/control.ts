/** The commands that move or switch something, and the firmware's own figures. */
import { rowsOf } from '../../device/index.js';
import { flagged, right, tableOr, wrapped, type Answer, type Block, type View } from './view.js';
import { volts } from '../../words/values.js';

/** The rail's name as the board spells it. */
const railOf = ({ info, words }: Answer): string =>
  info.channels.find((channel) => channel.name.toLowerCase() === words[1])?.name ?? words[1];

export const move: View = {
  blocks(answer) {
    const { millivolts, measured, expiresMs } = answer.done;
    const sentence = [
      millivolts === undefined
        ? `${railOf(answer)} is not margined`
        : `${railOf(answer)} is set to ${volts(millivolts)}`,
      typeof measured === 'number' ? ` and measures ${volts(measured)}.` : '.',
      expiresMs ? ` It goes back by itself in ${expiresMs / 1000} s.` : '',
    ];
    return [sentence.join('')];
  },
  fields: ['rail', 'millivolts', 'measured', 'expiresMs'],
  records: (answer) => [{ ...answer.done, rail: railOf(answer) }],
};

const latchRows = (answer: Answer): string[][] =>
  rowsOf(answer, 'latch').map((latch) => [latch.name, latch.action]);

export const power: View = {
  blocks(answer) {
    const { state = 'unknown', name } = answer.done;
    const blocks: Block[] = [
      `Power is ${state}.${name ? ` The first rail at fault was ${name}.` : ''}`,
    ];
    const rows = latchRows(answer);
    if (rows.length > 0) {
      blocks.push({ columns: ['Latched by', 'Action'], rows }, 'Mend the cause, then run "clear".');
    }
    return blocks;
  },
  fields: ['state', 'latches'],
  records: (answer) => [
    {
      state: answer.done.state,
      latches: latchRows(answer)
        .map(([name]) => name)
        .join(' '),
    },
  ],
  unhealthy: (answer) => answer.words.length === 1 && latchRows(answer).length > 0,
};

export const clear: View = {
  blocks: (answer) => [
    tableOr('Nothing was latched.', ['Latch cleared', 'Action'], latchRows(answer)),
  ],
  fields: ['name', 'action'],
};

export const output: View = {
  blocks: (answer) => [
    tableOr(
      'Done.',
      ['Output', 'State'],
      rowsOf(answer, 'output').map((row) => [row.name, flagged(row.state)]),
    ),
  ],
  fields: ['name', 'state'],
};

export const peaks: View = {
  blocks: () => ['Minimum and maximum start afresh.'],
  fields: ['ok'],
  records: (answer) => [answer.done],
};

const COUNTERS = [
  ['sweeps', 'Sweeps'],
  ['sweepUs', 'Sweep time (µs)'],
  ['glitches', 'Wild samples ignored'],
  ['dropped', 'Console lines dropped'],
  ['lostEvents', 'Events lost'],
  ['flashErrors', 'Flash errors'],
  ['flashErases', 'Flash pages erased'],
  ['logErases', 'Chip logs erased'],
] as const;

export const stats: View = {
  blocks: (answer) => [
    {
      columns: [
        'Task',
        right('Runs'),
        right('Longest step'),
        right('Most late'),
        right('Failures'),
      ],
      rows: rowsOf(answer, 'task').map((task) => [
        task.name,
        task.runs,
        `${Math.round(task.longestUs)} µs`,
        `${Math.round(task.latestUs)} µs`,
        { text: String(task.failures), colour: task.failures > 0 ? 'red' : undefined },
      ]),
    },
    '',
    {
      columns: ['Counter', right('Value')],
      rows: [
        ...COUNTERS.filter(([key]) => key in answer.done).map(([key, title]) => [
          title,
          answer.done[key],
        ]),
        ...rowsOf(answer, 'chip').map((chip) => [`Bus errors, ${chip.name}`, chip.busErrors]),
      ],
    },
  ],
  fields: ['of', 'name', 'counter', 'value'],
  records: (answer) => [
    ...rowsOf(answer, 'task').flatMap((task) =>
      (['runs', 'longestUs', 'latestUs', 'failures'] as const).map((counter) => ({
        of: 'task',
        name: task.name,
        counter,
        value: task[counter],
      })),
    ),
    ...rowsOf(answer, 'chip').map((chip) => ({
      of: 'chip',
      name: chip.name,
      counter: 'busErrors',
      value: chip.busErrors,
    })),
    ...COUNTERS.map(([counter]) => ({ of: 'board', counter, value: answer.done[counter] })),
  ],
};

export const help: View = {
  blocks: (answer) => [
    {
      columns: ['Command', wrapped('Does')],
      rows: rowsOf(answer, 'help').map((row) => [row.usage, row.message]),
    },
  ],
  fields: ['usage', 'message'],
};
