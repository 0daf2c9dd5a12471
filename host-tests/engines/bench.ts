/** A simulated board whose ESP32 is a real engine. Each restart starts a new one. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createSimulation, type Simulation, type SimulationOptions } from '../../hal/sim/index.js';
import type { Board } from '../../tools/board/board.js';
import { connect } from './board.js';
import type { Engine } from './engine.js';
import type { Launcher } from './programs.js';

export interface Bench {
  /** Type commands, inject faults and restart through this, as in any simulator test. */
  sim: Simulation;
  /** What the stand-ins remarked on. A misuse of the platform starts with `fault`. */
  notes: string[];
  /** Runs an expression in the engine, between two steps. */
  evaluate<Result>(code: string): Result;
  stop(): void;
}

export interface BenchOptions extends SimulationOptions {
  /** Runs in each life after the prelude, ahead of the program. */
  beforeProgram?: (bench: Bench) => void;
}

export function startBench(board: Board, launch: Launcher, options: BenchOptions = {}): Bench {
  // The stand-ins add each platform's own time-out.
  const sim = createSimulation(board, { busTimeoutMs: 0, ...options });
  const folder = mkdtempSync(join(tmpdir(), 'railkeeper-engine-'));
  let engine: Engine | undefined;
  const bench: Bench = {
    sim,
    notes: [],
    evaluate: <Result>(code: string) => engine!.order(['evaluate', code]) as Result,
    stop() {
      engine?.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  try {
    sim.boot((hal) => {
      engine?.stop();
      engine = connect(sim, hal, bench.notes, (serve) => launch(folder, serve));
      options.beforeProgram?.(bench);
      engine.order(['proceed']);
    });
  } catch (error) {
    bench.stop();
    throw error;
  }
  return bench;
}

export function withBench<Result>(
  board: Board,
  launch: Launcher,
  options: BenchOptions,
  work: (bench: Bench) => Result,
): Result {
  const bench = startBench(board, launch, options);
  try {
    return work(bench);
  } finally {
    bench.stop();
  }
}
