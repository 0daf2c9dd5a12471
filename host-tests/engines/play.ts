/** What a scenario is, and the moves that scenarios share. */
import { expect } from 'vitest';
import type { Simulation } from '../../hal/sim/index.js';
import type { Board } from '../../tools/board/board.js';
import type { ImageOptions } from '../../tools/build/targets.js';
import type { Bench, BenchOptions } from './bench.js';

export interface Scenario {
  /** An example's name, or a compiled board. */
  board: string | Board;
  options?: BenchOptions;
  carried?: ImageOptions;
  play(bench: Bench): void;
}

/** Long enough for an Espruino whose bus timed out twice. */
export const PATIENCE_MS = 8000;

/** Runs `act`, then the simulation until an event with these fields comes. */
export function until(sim: Simulation, fields: Record<string, unknown>, act = () => {}) {
  const from = sim.lines.length;
  const matches = (line: Record<string, unknown>) =>
    Object.entries(fields).every(([key, value]) => line[key] === value);
  act();
  const came = sim.runUntil(() => sim.lines.slice(from).some(matches), PATIENCE_MS);
  expect(came, `${JSON.stringify(fields)} among ${JSON.stringify(sim.lines.slice(from))}`).toBe(
    true,
  );
}

export function ok(sim: Simulation, command: string) {
  const reply = sim.command(command);
  expect(reply.done, command).toMatchObject({ ok: true });
  return reply;
}

export function refused(sim: Simulation, command: string) {
  const { done } = sim.command(command);
  expect(done, command).toMatchObject({ ok: false, error: expect.any(String) });
  return done;
}

export function restart(sim: Simulation, settleMs = 250) {
  until(sim, { kind: 'boot' }, () => sim.restart());
  sim.run(settleMs);
}
