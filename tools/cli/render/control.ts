/** The commands that move a rail, and the firmware's own figures. */
import { rowsOf } from '../../device/index.js';
import { right, wrapped, type Answer, type View } from './view.js';
import { COUNTERS, volts } from '../../words/values.js';

/** The rail's name as the board spells it. */
const railOf = ({ info, words }: Answer): string =>
  info.channels.find((channel) => channel.name.toLowerCase() === words[1])?.name ?? words[1];

export const move: View = {
  blocks(answer) {
    const { millivolts, measured, expiresMs, stored } = answer.done;
    const sentence = [
      millivolts === undefined
        ? `${railOf(answer)} is not margined`
        : `${railOf(answer)} is set to ${volts(millivolts)}`,
      typeof measured === 'number' ? ` and measures ${volts(measured)}.` : '.',
      measured === null ? ' Nothing was measured: the next start confirms it.' : '',
      expiresMs ? ` It goes back by itself in ${expiresMs / 1000} s.` : '',
      expiresMs && stored === false ? ' But a restart before then would leave it there.' : '',
    ];
    return [sentence.join('')];
  },
  fields: ['rail', 'millivolts', 'measured', 'expiresMs'],
  records: (answer) => [{ ...answer.done, rail: railOf(answer) }],
};

export const peaks: View = {
  blocks: () => ['Minimum and maximum start afresh.'],
  fields: ['ok'],
  records: (answer) => [answer.done],
};

export const app: View = {
  blocks: ({ done: { state, message } }) => [
    `The app is ${state}.`,
    ...(message ? [`${state === 'stopped' ? 'Cause' : 'Last trouble'}: ${message}.`] : []),
  ],
  fields: ['state', 'message'],
  records: (answer) => [answer.done],
};

export const time: View = { ...peaks, blocks: () => ['The board has the time.'] };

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
