/** The table of channels. Rows stay in place and their cells change. */
import { measurement, quantity, UNITS } from '../../words/values.js';
import type { State } from '../../../firmware/protocol/lines.js';
import type { ChannelView } from '../views.js';
import { byId, element, fill, pill, type Child, type Tone } from './dom.js';
import { gauge } from './gauge.js';

const TONES: Record<State, Tone> = {
  ok: 'ok',
  warning: 'warning',
  under: 'fault',
  over: 'fault',
  off: 'unknown',
  unknown: 'unknown',
};
const CELL_CLASSES = [
  'dim',
  'number value',
  '',
  'number dim',
  'gauge-cell',
  'mono dim',
  'number dim',
];

export const valueOf = ({ reading }: ChannelView): string =>
  (reading && measurement(reading)) || '—';

export function bare(
  value: number | null | undefined,
  { unit }: Pick<ChannelView, 'unit'>,
): string {
  return typeof value === 'number' ? (value / 1000).toFixed(UNITS[unit].digits) : '';
}

function cellsOf(channel: ChannelView): Child[] {
  const { reading, chip, input, under, over } = channel;
  const state = element(
    'span',
    '',
    pill(TONES[reading?.state ?? 'unknown'], reading?.state ?? 'no data'),
  );
  if (reading?.reason) state.append(' ', element('span', 'dim', reading.reason));
  if (reading?.doubt) state.append(' ', pill('warning', `${reading.doubt}?`));
  const peaks = [reading?.min, reading?.max].map((peak) => bare(peak, channel));
  return [
    `${chip} ${input}`,
    valueOf(channel),
    state,
    reading ? bare(under, channel) : '',
    gauge(channel),
    reading ? bare(over, channel) : '',
    peaks[0] && peaks.join('…'),
  ];
}

/** The figures that have no column of their own. */
function tooltipOf(channel: ChannelView): string {
  const figures = {
    nominal: channel.nominal,
    setpoint: channel.reading?.setpoint,
    average: channel.reading?.average,
    'warns under': channel.warnUnder,
    'warns over': channel.warnOver,
    'comparator A trips at': channel.tripA,
    'comparator B trips at': channel.tripB,
  };
  return Object.entries(channel.reading ? figures : {})
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name} ${quantity(value, channel.unit)}`)
    .join('\n');
}

export class ChannelTable {
  private readonly rows: HTMLTableRowElement[];

  /** Ticking a channel changes `plotted`. */
  constructor(channels: ChannelView[], plotted: Set<string>, onTick: () => void) {
    this.rows = channels.map(({ name }) => {
      const box = Object.assign(element('input'), { type: 'checkbox', checked: plotted.has(name) });
      box.onchange = () => {
        if (box.checked) plotted.add(name);
        else plotted.delete(name);
        onTick();
      };
      const cells = CELL_CLASSES.map((className) => element('td', className));
      return element('tr', '', element('td', '', element('label', '', box, name)), ...cells);
    });
    byId('channel-rows').replaceChildren(...this.rows);
  }

  show(channels: ChannelView[]): void {
    channels.forEach((channel, index) => {
      const row = this.rows[index];
      row.className = TONES[channel.reading?.state ?? 'unknown'];
      row.title = tooltipOf(channel);
      cellsOf(channel).forEach((content, column) => fill(row.cells[column + 1], content));
    });
  }
}
