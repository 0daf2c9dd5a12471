/** The table of channels. Rows stay in place and their cells change. */
import { NOT_FITTED, type Tone } from '../../words/tones.js';
import { measurement, plural, quantity, sourceOf, UNITS } from '../../words/values.js';
import type { ChannelView } from '../views.js';
import { byId, element, fill, pill, type Child } from './dom.js';
import { gauge } from './gauge.js';
import { MANY_CHANNELS, needsAttention, selectChannels, staysInSight } from './groups.js';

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

const toneOf = ({ reading }: ChannelView): Tone => reading?.tone ?? 'unknown';

/** A cross-check that fails says more than `ok` or `off` does. */
function stateOf({ reading }: ChannelView): string {
  if (reading?.reason === NOT_FITTED) return 'not fitted';
  if (!reading?.doubt) return reading?.state ?? 'no data';
  if (reading.doubt === 'discharge') return 'off, still live';
  return reading.state === 'ok' ? `${reading.doubt}?` : `${reading.state}, ${reading.doubt}?`;
}

function cellsOf(channel: ChannelView): Child[] {
  const { reading, under, over } = channel;
  const state = element('span', '', pill(toneOf(channel), stateOf(channel)));
  if (reading?.reason && reading.reason !== NOT_FITTED)
    state.append(' ', element('span', 'dim', reading.reason));
  const peaks = [reading?.min, reading?.max].map((peak) => bare(peak, channel));
  return [
    channel.between ? 'spread' : sourceOf(channel),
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

/** `2 under`, `1 warning` and so on, or one pill that says all is well. */
function groupPills(members: ChannelView[]): HTMLElement[] {
  const troubled = members.filter(needsAttention);
  const counted = troubled.length > 0 ? troubled : members;
  return [...new Set(counted.map(stateOf))].map((state) => {
    const alike = counted.filter((each) => stateOf(each) === state);
    return pill(toneOf(alike[0]), `${alike.length} ${state}`);
  });
}

export class ChannelTable {
  private readonly rows = new Map<string, HTMLTableRowElement>();
  private readonly headings = new Map<string, HTMLTableRowElement>();
  /** The groups that the user has opened or closed. */
  private readonly opened = new Map<string, boolean>();
  private readonly nothing = element('tr', '', element('td', 'dim', 'No channel matches.'));
  private readonly noData = element('tr', '', element('td', 'dim', 'No data.'));

  /** Ticking a channel changes `plotted`. */
  constructor(
    private channels: ChannelView[],
    plotted: Set<string>,
    onTick: () => void,
  ) {
    for (const channel of channels) {
      const { name, between } = channel;
      const description = [between && sourceOf(channel), channel.description]
        .filter(Boolean)
        .join(': ');
      const box = Object.assign(element('input'), { type: 'checkbox', checked: plotted.has(name) });
      box.onchange = () => {
        if (box.checked) plotted.add(name);
        else plotted.delete(name);
        onTick();
      };
      const title = element('td', '', element('label', '', box, name));
      if (description) title.append(element('div', 'dim description', description));
      const cells = CELL_CLASSES.map((className) => element('td', className));
      this.rows.set(name, element('tr', '', title, ...cells));
    }
    byId<HTMLSelectElement>('grouping').value = channels.length > MANY_CHANNELS ? 'chip' : '';
    for (const id of ['filter', 'only', 'grouping']) {
      byId(id).oninput = () => {
        this.opened.clear();
        this.show(this.channels);
      };
    }
  }

  show(channels: ChannelView[]): void {
    this.channels = channels;
    const { groups, isFiltered } = selectChannels(channels);
    const opensByItself = isFiltered || channels.length <= MANY_CHANNELS;
    const rows = [...groups].flatMap(([name, members]) => {
      const open = name === '' || (this.opened.get(name) ?? opensByItself);
      const shown = (open ? members : members.filter(staysInSight)).flatMap((each) =>
        this.row(each),
      );
      return name === '' ? shown : [this.heading(name, members, open), ...shown];
    });
    if (rows.length === 0) rows.push(channels.length > 0 ? this.nothing : this.noData);
    // Moving a row would take the focus from it, so only those that come or go are touched.
    const body = byId('channel-rows');
    for (const row of [...body.children]) if (!rows.some((each) => each === row)) row.remove();
    rows.forEach(
      (row, at) => body.children[at] === row || body.insertBefore(row, body.children[at] ?? null),
    );
  }

  private row(channel: ChannelView): HTMLTableRowElement[] {
    const row = this.rows.get(channel.name);
    if (!row) return [];
    row.className = toneOf(channel);
    row.title = tooltipOf(channel);
    cellsOf(channel).forEach((content, column) => fill(row.cells[column + 1], content));
    return [row];
  }

  private heading(name: string, members: ChannelView[], open: boolean): HTMLTableRowElement {
    const cell = (): HTMLElement =>
      Object.assign(element('td', '', element('button')), { colSpan: CELL_CLASSES.length + 1 });
    const row = this.headings.get(name) ?? element('tr', 'group', cell());
    this.headings.set(name, row);
    const button = row.cells[0].firstChild as HTMLButtonElement;
    button.ariaExpanded = String(open);
    button.onclick = () => {
      this.opened.set(name, !open);
      this.show(this.channels);
    };
    const size = element('span', 'dim', plural(members.length, 'channel'));
    fill(button, element('b', '', name), size, ...groupPills(members));
    return row;
  }
}
