/** The samples that led up to an alarm: a plot of what fell first, and the figures. */
import type uPlot from 'uplot';
import type { SortedTraces, Trace } from '../../evidence/snapshots.js';
import { INTERRUPTED, UNPROVEN } from '../../words/events.js';
import { plural, quantity, UNITS } from '../../words/values.js';
import type { ChannelView } from '../views.js';
import { bare } from './channels.js';
import { axis, colour, mount } from './chart.js';
import { element } from './dom.js';

const PLOT_HEIGHT = 130;
/** Red is kept for the channel that raised the alarm. These show on light and on dark. */
const OTHER_COLOURS = ['#2b7fe0', '#1f9d63', '#c98500', '#9a63d8', '#15a0ad', '#8a94a0'];

const beforeAlarm = (ms: number): string => (ms ? `${-ms} ms` : '0 ms');

/** Rails share one axis as a change from their first sample, or from nominal if they were down. */
function percentChange({ name, values }: Trace, nominal = 0): Trace {
  const first = values.find((value) => value !== null) ?? 0;
  const base = first > nominal / 2 ? first : nominal;
  const change = (value: number): number | null => (base ? (100 * (value - base)) / base : null);
  return { name, values: values.map((value) => (value === null ? null : change(value))) };
}

function drawChanges(parent: HTMLElement, agoMs: number[], traces: Trace[], cause?: string): uPlot {
  const series = traces.map(({ name }, index): uPlot.Series => {
    const other = OTHER_COLOURS[index % OTHER_COLOURS.length];
    const stroke = name === cause ? colour('fault') : other;
    return {
      label: name,
      stroke,
      width: name === cause ? 2 : 1.2,
      points: { show: true, size: 4 },
    };
  });
  const options: Omit<uPlot.Options, 'width'> = {
    height: PLOT_HEIGHT,
    padding: [6, 18, 0, 0],
    cursor: { show: false },
    scales: { x: { time: false } },
    axes: [
      axis(20, 60, (ms) => beforeAlarm(-ms)),
      axis(46, 22, (percent) => `${percent > 0 ? '+' : ''}${percent} %`),
    ],
    series: [{}, ...series],
  };
  return mount(parent, options, [agoMs.map((ms) => -ms), ...traces.map(({ values }) => values)]);
}

/** Appends to `parent`, which must be in the page. The caller destroys the plot. */
export function showSamples(
  parent: HTMLElement,
  agoMs: number[],
  { moved: moving, steady, unproven, interrupted }: SortedTraces,
  channels: ChannelView[],
  cause: string | undefined,
): uPlot | undefined {
  const channelOf = (trace: Trace): ChannelView | undefined =>
    channels.find(({ name }) => name === trace.name);

  const rows = moving.map((trace) => {
    const channel = channelOf(trace);
    const label = channel ? `${trace.name} (${UNITS[channel.unit].symbol})` : trace.name;
    const cells = trace.values.map((value) =>
      element('td', 'number', value === null ? '—' : channel ? bare(value, channel) : `${value}`),
    );
    return element('tr', trace.name === cause ? 'fault' : '', element('td', '', label), ...cells);
  });
  const head = ['', ...agoMs.map(beforeAlarm)].map((text) => element('th', 'number', text));
  const table = element(
    'table',
    'samples',
    element('thead', '', element('tr', '', ...head)),
    element('tbody', '', ...rows),
  );
  const lastValues = (what: string, traces: Trace[]): void => {
    const title = element('summary', '', `${plural(traces.length, 'channel')} ${what}`);
    const texts = traces.map(
      (trace) => `${trace.name} ${quantity(trace.values.at(-1), channelOf(trace)?.unit) || '—'}`,
    );
    if (traces.length) parent.append(element('details', '', title, texts.join(' · ')));
  };

  const figure = parent.appendChild(element('figure'));
  if (rows.length) {
    const figures = parent.appendChild(element('div', 'scroll', table));
    // The last samples matter most.
    figures.scrollLeft = figures.scrollWidth;
  }
  lastValues('steady', steady);
  lastValues(UNPROVEN, unproven);
  lastValues(INTERRUPTED, interrupted);
  const rails = moving
    .filter((trace) => channelOf(trace)?.unit === 'millivolts' && !channelOf(trace)?.between)
    .filter(({ values }) => values.length === agoMs.length)
    .map((trace) => percentChange(trace, channelOf(trace)?.nominal));
  return rails.length ? drawChanges(figure, agoMs, rails, cause) : undefined;
}
