/** What the live plots are drawn with. uPlot is a classic script, loaded before us. */
import type uPlot from 'uplot';

export const Chart = (globalThis as unknown as { uPlot: typeof uPlot }).uPlot;

/** Looked up at each drawing, so that a plot follows the light or dark scheme. */
export function colour(name: string): () => string {
  return () => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

export function axis(
  size: number,
  space: number,
  label: (tick: number, step: number) => string,
): uPlot.Axis {
  return {
    size,
    space,
    gap: 5,
    font: '10px sans-serif',
    stroke: colour('dim'),
    grid: { stroke: colour('line'), width: 1 },
    ticks: { show: false },
    values: (_plot, ticks, _axis, _space, step) => ticks.map((tick) => label(tick, step)),
  };
}

/** Draws a plot in `parent` and keeps it as wide. Destroying the plot ends that. */
export function mount(
  parent: HTMLElement,
  options: Omit<uPlot.Options, 'width'>,
  data: uPlot.AlignedData,
): uPlot {
  const { height } = options;
  const plot = new Chart({ ...options, width: parent.clientWidth }, data, parent);
  const observer = new ResizeObserver(() => plot.setSize({ width: parent.clientWidth, height }));
  observer.observe(parent);
  (plot.hooks.destroy ??= []).push(() => observer.disconnect());
  return plot;
}
