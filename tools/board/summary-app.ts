/** What `railkeeper check` shows of a board's app. */
import { FED_STALE_PERIODS, FED_STALE_US } from '../../firmware/protocol/app.js';
import type { Board } from './board.js';
import { LIMIT_KEYS, show } from './limits.js';
import { labelOf, planReactions } from './reaction/reactions.js';
import { showMs, type Listing } from './summary-control.js';

const UNITS = { millivolts: 'mV', milliamps: 'mA', millicelsius: 'C' } as const;

export function appListings({ app, tables }: Board): Listing[] {
  if (!app) return [];
  const channels = app.channels.map(({ name, unit, periodMs }) => {
    const table = tables.channels.find((each) => each.name === name)!;
    const levels = [table.nominal, ...LIMIT_KEYS.map((key) => table[key])];
    const cells = levels.map((level) => (level === undefined ? '' : show(level, UNITS[unit])));
    return [name, unit, ...cells, showMs(periodMs)];
  });
  const inputs = app.inputs.map(({ name }) => [name, 'true or false', '', '', '', '', '', '']);
  return [
    { titles: ['App', 'Budget'], rows: [[app.file, showMs(app.budgetMs)]] },
    {
      titles: [
        'Fed by the app',
        'As',
        'Nominal',
        'Under',
        'Warn under',
        'Warn over',
        'Over',
        'Period',
      ],
      rows: [...channels, ...inputs],
    },
  ];
}

/** The reaction times of the fed channels, if each sample comes just before its channel would be stale. */
function lateLines({ tables, mcu }: Board): string[] {
  const channels = tables.channels.map((each) =>
    each.fed ? { ...each, periodUs: FED_STALE_PERIODS * each.periodUs! + FED_STALE_US } : each,
  );
  const times = planReactions({ ...tables, channels }, mcu)
    .reactions.filter(({ name, key }) =>
      channels.some((each) => each.fed && each.name === name && (key ?? each.onFault)),
    )
    .map((each) => `${showMs(each.targetMs)} for ${labelOf(each)}`);
  const cause = 'A channel that is fed late, but not so late that it is stale, reacts later';
  return times.length > 0 ? [`${cause}: at worst ${times.join(', ')}.`] : [];
}

export function appLines(board: Board): string[] {
  const { app } = board;
  if (!app) return [];
  const fed = app.channels.length + app.inputs.length > 0;
  return [
    'The times count a call into the app that uses its whole budget, and ends in a transfer that times out.' +
      (fed
        ? ' Those of what it feeds hold while it feeds a channel each period, and an input at once.'
        : ''),
    ...(app.channels.length > 0 ? lateLines(board) : []),
  ];
}
