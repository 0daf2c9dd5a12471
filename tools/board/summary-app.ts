/** What `railkeeper check` shows of a board's app. */
import type { Board } from './board.js';
import { LIMIT_KEYS, show } from './limits.js';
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

export function appLines({ app }: Board): string[] {
  if (!app) return [];
  const fed = app.channels.length + app.inputs.length > 0;
  return [
    'The times count a call into the app that uses its whole budget, and ends in a transfer that times out.' +
      (fed
        ? ' Those of what it feeds hold while it feeds a channel each period, and an input at once.'
        : ''),
  ];
}
