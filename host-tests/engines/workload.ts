/** The busiest that a board gets: what memory is measured under. */
import type { Simulation } from '../../hal/sim/index.js';

const LISTINGS = ['doctor', 'status', 'info', 'events', 'faults', 'snapshots', 'stats'];
const PATIENCE_MS = 60_000;
const FAULT_RECORDS = 3;

/**
 * During a margin and `doctor`, every rail fails at once and every chip records faults. Then come
 * the listings, and the rails recover. `look` is called between any two steps.
 */
export function workHard(sim: Simulation, look: () => void): void {
  const { rails, tables } = sim.board;
  const countOf = (type: string) => sim.lines.filter((line) => line.type === type).length;

  function runUntil(what: string, isOver: () => boolean): void {
    if (!sim.runUntil(() => (look(), isOver()), PATIENCE_MS)) throw new Error(`No end to ${what}`);
  }

  function runFor(ms: number): void {
    let over = false;
    sim.after(ms, () => (over = true));
    runUntil('a wait', () => over);
  }

  function ask(commands: string[]): void {
    const answers = countOf('done') + commands.length;
    sim.type(commands.map((command) => `${command}\n`).join(''));
    runUntil(commands.join(), () => countOf('done') >= answers);
  }

  const trimmed = tables.channels.find((channel) => channel.trim);
  sim.after(10, () => rails.forEach(({ name }) => sim.rail(name).force(0)));
  for (let fault = 0; fault < FAULT_RECORDS; fault++) {
    sim.after(10 + 60 * fault, () => sim.triggerFault(fault));
  }
  ask([...(trimmed ? [`margin ${trimmed.name} 1%`] : []), 'doctor', 'status']);
  runFor(300);
  for (const listing of LISTINGS) ask([listing]);
  rails.forEach(({ name }) => sim.rail(name).release());
  ask(['status']);
  runFor(200);

  if (!countOf('record') || !sim.lines.some((line) => line.kind === 'alarm')) {
    throw new Error('The firmware did not notice the faults');
  }
  const thrown = sim.lines.find((line) => line.kind === 'task' || line.type === 'fatal');
  if (thrown) throw new Error(`The firmware threw: ${JSON.stringify(thrown)}`);
}
