/** Takes the app's place wherever the tools simulate a board for their own ends, and must not run its code. */
import type { App } from '../../firmware/app/api.js';
import type { Simulation } from '../../hal/sim/index.js';
import type { BoardFedChannel } from '../board/board.js';

const USUAL_MILLICELSIUS = 42_000;
const INPUT_PERIOD_MS = 10;

/** What a survey has the stand-in feed in place of a healthy value. */
const forced = new WeakMap<Simulation, Map<string, number | boolean | undefined>>();

export function forceFed(
  simulation: Simulation,
  name: string,
  value: number | boolean | undefined,
): void {
  forced.set(simulation, (forced.get(simulation) ?? new Map()).set(name, value));
}

export function healthyFed(
  { tables }: Simulation['board'],
  { name, unit }: BoardFedChannel,
): number {
  const {
    nominal,
    under,
    warnUnder = under,
    over,
    warnOver = over,
  } = tables.channels.find((each) => each.name === name)!;
  const [low, high] = [warnUnder ?? -Infinity, warnOver ?? Infinity];
  const usual = nominal ?? (unit === 'millicelsius' ? USUAL_MILLICELSIUS : (warnOver ?? 0) / 2);
  if (usual > low && usual < high) return usual;
  if (low > -Infinity && high < Infinity) return (low + high) / 2;
  return usual <= low ? low + Math.abs(low) / 4 + 1 : high - Math.abs(high) / 4 - 1;
}

/** Feeds each channel a healthy value at its period, and each input the state that lets the board start. */
export function standInApp(simulation: Simulation): App | undefined {
  const { board } = simulation;
  const { app, domains, tables } = board;
  if (!app) return undefined;
  const steps = domains.flatMap((domain) => domain.steps);
  const given = <Value>(name: string, healthy: Value): Value =>
    forced.get(simulation)?.has(name) ? (forced.get(simulation)!.get(name) as Value) : healthy;

  /** A rail of a step is up while that step is on, and a current flows while its rail is up. */
  function isLive(name: string): boolean {
    const { rail } = tables.channels.find((each) => each.name === name)!;
    if (rail !== undefined) return isLive(tables.channels[rail].name);
    const outputs = steps.find(({ rails }) => rails.includes(name))?.outputs ?? [];
    return outputs.every((output) => simulation.outputIsOn(output));
  }

  const isWanted = (name: string): boolean =>
    steps.some(({ inputs }) => inputs.includes(name)) ||
    domains.some(({ control }) => control === name);

  return (it) => {
    for (const periodMs of new Set(app.channels.map((channel) => channel.periodMs))) {
      const feed = (): void =>
        app.channels
          .filter((channel) => channel.periodMs === periodMs)
          .forEach((channel) => {
            const healthy = isLive(channel.name) ? healthyFed(board, channel) : 0;
            it.feed(channel.name, given(channel.name, healthy));
          });
      feed();
      it.every(periodMs, feed);
    }
    it.every(INPUT_PERIOD_MS, () =>
      app.inputs.forEach(({ name }) => it.feed(name, given(name, isWanted(name)))),
    );
  };
}
