/** What the emulated board is put through. */
import type { ConsoleLine, Simulation } from '../../hal/sim/index.js';

const PATIENCE_MS = 60_000;
/** Longer than the firmware takes to find the chips and read their logs. */
const SETTLE_MS = 1500;

export function runUntil(sim: Simulation, what: string, isOver: () => boolean): void {
  if (!sim.runUntil(isOver, PATIENCE_MS)) throw new Error(`No ${what} in ${PATIENCE_MS} ms`);
}

export const isOn = (sim: Simulation): boolean =>
  sim.board.domains.every(({ name }) => sim.stepsOn(name).every(Boolean));

/** Runs until every domain is on, and the start is long over. Returns when the last enable came on. */
export function powerUp(sim: Simulation): number {
  runUntil(sim, 'boot event', () => sim.lines.some((line) => line.kind === 'boot'));
  if (sim.board.domains.length) sim.type('power on\n');
  runUntil(sim, 'power-up', () => isOn(sim));
  const onUs = sim.nowUs;
  sim.run(SETTLE_MS);
  return onUs;
}

/** Every command that switches nothing off, with a move for the first rail that can make one. */
export function commandsFor({ board }: Simulation): string[] {
  const moved = board.rails.find(({ trim }) => trim);
  const moves = moved
    ? [
        `margin ${moved.name} +1%`,
        `margin ${moved.name} off`,
        `vid ${moved.name} ${moved.nominalMillivolts * 0.99}mV`,
        `vid ${moved.name} ${moved.nominalMillivolts}mV`,
      ]
    : [];
  const onChips = board.chips
    .slice(0, 2)
    .flatMap(({ name }) => ['config', 'volatile', 'tag'].map((verb) => `${verb} ${name}`));
  const listings = ['status', 'info', 'events', 'faults', 'snapshots', 'output', 'input', 'power'];
  return [...moves, ...onChips, 'doctor', ...listings, 'time 1790000000000', 'help', 'stats'];
}

/** The rails that raise an alarm and nothing more. */
export function reportingRails({ board }: Simulation): string[] {
  return board.rails
    .filter((_, index) => !board.tables.channels[index].onFault)
    .filter(({ name }) => !board.tables.domains?.length || !/^(12V|V12|VIN)/.test(name))
    .map(({ name }) => name);
}

/** Commands back to back, fault records, and alarms that come and go. Returns the way to end that. */
export function keepBusy(sim: Simulation, random: () => number): () => void {
  const commands = commandsFor(sim);
  const rails = reportingRails(sim);
  let busy = true;
  let turn = Math.floor(random() * commands.length);
  const every = (ms: number, action: () => void): void =>
    sim.after(ms * (0.5 + random()), () => busy && (action(), every(ms, action)));
  const typeNext = (): void => sim.type(`${commands[turn++ % commands.length]}\n`);
  const stopTyping = sim.onLine((line) => line.type === 'done' && typeNext());
  typeNext();
  every(150, () => sim.triggerFault(turn & 0xff));
  every(200, () => {
    const rail = rails.length ? sim.rail(rails[Math.floor(random() * rails.length)]) : undefined;
    rail?.force(rail.description.nominalMillivolts * 1.2);
    sim.after(80, () => rail?.release());
  });
  return () => {
    busy = false;
    stopTyping();
  };
}

/** What `stats` says: its counters, and each task's row. */
export function stats(sim: Simulation): { done: ConsoleLine; tasks: ConsoleLine[] } {
  const { rows, done } = sim.command('stats', PATIENCE_MS);
  return { done, tasks: rows.filter((row) => row.type === 'task') };
}
