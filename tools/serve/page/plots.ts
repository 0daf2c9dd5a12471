/** A strip chart for each ticked channel, with the limits as they were at each moment. */
import type uPlot from 'uplot';
import { quantity } from '../../words/values.js';
import type { BoardView, ChannelView, Entry, Frame } from '../views.js';
import { bare, valueOf } from './channels.js';
import { axis, Chart, colour, mount } from './chart.js';
import { byId, element } from './dom.js';

const PLOT_HEIGHT = 104;
/** A board that is online is read within twice this, so a pointer further from a reading is in a gap. */
const NEAR_SECONDS = 2.5;
const MARKER_COLOURS = new Map([
  ['alarm', 'fault'],
  ['warning', 'warning'],
  ['vid', 'trace'],
]);

/** From milli-units, with as many decimals as the step between ticks has. */
function tickLabel(tick: number, step: number): string {
  const decimals = String(step / 1000).split('.')[1]?.length ?? 0;
  return (tick / 1000).toFixed(Math.min(decimals, 4));
}

class Strip {
  readonly figure: HTMLElement;
  readonly plot: uPlot;
  private readonly readout = element('span', 'mono');
  private markers: { seconds: number; kind: string }[] = [];
  private spanSeconds = 1;

  constructor(
    private channel: ChannelView,
    parent: HTMLElement,
  ) {
    const caption = element('figcaption', '', element('b', 'name', channel.name), this.readout);
    this.figure = parent.appendChild(element('figure', '', caption));
    const limit: uPlot.Series = {
      stroke: colour('fault'),
      dash: [4, 3],
      paths: Chart.paths.stepped!({ align: 1 }),
      points: { show: false },
    };
    const options: Omit<uPlot.Options, 'width'> = {
      height: PLOT_HEIGHT,
      padding: [6, 12, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false }, points: { show: false }, sync: { key: 'live' } },
      scales: { x: { time: false, range: () => [-this.spanSeconds, 0] } },
      axes: [
        axis(20, 50, (seconds) => (seconds ? `${seconds} s` : 'now')),
        axis(38, 20, tickLabel),
      ],
      series: [
        {},
        { stroke: colour('trace'), width: 1.6, points: { show: false } },
        limit,
        { ...limit },
      ],
      hooks: {
        draw: [(plot) => this.drawMarkers(plot)],
        setCursor: [(plot) => this.readOut(plot)],
      },
    };
    this.plot = mount(this.figure, options, [[], [], [], []]);
  }

  show(view: BoardView, index: number, frames: Frame[], entries: Entry[], span: number): void {
    const seconds = (atMs: number): number => (atMs - view.nowMs) / 1000;
    this.channel = view.channels[index];
    this.spanSeconds = span;
    this.markers = entries.flatMap(({ atMs, line }) =>
      atMs && line.type === 'event' && line.name === this.channel.name
        ? [{ seconds: seconds(atMs), kind: line.kind }]
        : [],
    );
    const shown = frames.filter((frame) => seconds(frame.atMs) >= -span);
    const columns = [0, 1, 2].map((column) =>
      shown.map((frame) => frame.samples[index]?.[column] ?? null),
    );
    this.plot.setData([shown.map((frame) => seconds(frame.atMs)), ...columns]);
    this.readOut(this.plot);
  }

  /** A dip shorter than the time between polls shows only as its marker. */
  private drawMarkers(plot: uPlot): void {
    const { ctx, bbox } = plot;
    const size = 4 * devicePixelRatio;
    for (const { seconds, kind } of this.markers) {
      const name = MARKER_COLOURS.get(kind);
      if (!name || seconds < -this.spanSeconds) continue;
      const x = plot.valToPos(seconds, 'x', true);
      ctx.save();
      ctx.fillStyle = colour(name)();
      ctx.fill(new Path2D(`M${x - size} 0h${2 * size}l${-size} ${1.5 * size}z`));
      ctx.globalAlpha = 0.3;
      ctx.fillRect(x, bbox.top, devicePixelRatio, bbox.height);
      ctx.restore();
    }
  }

  private readOut(plot: uPlot): void {
    const { cursor, data } = plot;
    const { reading, unit } = this.channel;
    const setpoint = reading?.setpoint;
    if (cursor.left !== undefined && cursor.left >= 0) {
      const pointed = plot.posToVal(cursor.left, 'x');
      const at = plot.valToIdx(pointed);
      const value = Math.abs(data[0][at] - pointed) <= NEAR_SECONDS && quantity(data[1][at], unit);
      this.readout.textContent = `${value || 'no data'} at ${(value ? data[0][at] : pointed).toFixed(1)} s`;
    } else {
      const target = setpoint === undefined ? '' : `set ${bare(setpoint, this.channel)} · `;
      this.readout.textContent = target + valueOf(this.channel);
    }
  }
}

export class Plots {
  private readonly strips = new Map<string, Strip>();

  show(view: BoardView, plotted: Set<string>, frames: Frame[], entries: Entry[]): void {
    const span = Number(byId<HTMLSelectElement>('span').value);
    this.keepOnly(plotted);
    view.channels.forEach((channel, index) => {
      if (!plotted.has(channel.name)) return;
      const strip = this.strips.get(channel.name) ?? new Strip(channel, byId('plots'));
      this.strips.set(channel.name, strip);
      strip.figure.style.order = String(index);
      strip.show(view, index, frames, entries, span);
    });
  }

  keepOnly(names: Set<string>): void {
    for (const [name, strip] of this.strips) {
      if (names.has(name)) continue;
      strip.plot.destroy();
      strip.figure.remove();
      this.strips.delete(name);
    }
  }
}
