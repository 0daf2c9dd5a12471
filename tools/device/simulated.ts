/** The real firmware on a simulated board, as a link. */
import type { App } from '../../firmware/app/api.js';
import { startFirmware } from '../../firmware/index.js';
import type { Image } from '../../firmware/store/store.js';
import { boardOverheads, createSimulation, type Simulation } from '../../hal/sim/index.js';
import type { Board } from '../board/board.js';
import { MOST_WEIGHT } from '../board/size.js';
import { Device } from './device.js';
import type { Link, LinkListener } from './link.js';

/**
 * `real` follows the wall clock, as far as this computer keeps up. `virtual` runs flat out while
 * anyone waits for the device and stands still otherwise, so every run gives the same output.
 */
export type Pace = 'real' | 'virtual';

const VIRTUAL_SLICE_MS = 1;
const REAL_TICK_MS = 5;
/** The most that one tick runs, so that the event loop stays free. */
const REAL_SLICE_MS = 25;
/** A board that falls further behind the wall clock than this gives the rest of that time up. */
const MAX_OWED_MS = 30_000;

/** Some life in the readings, well inside any hysteresis. */
const NOISE = { millivolts: 2, millicelsius: 250 };
const CURRENT_NOISE_SHARE = 0.005;

/** What a board file names beside itself. */
export interface UsersCode {
  app?: App;
  addParts?(simulation: Simulation): void;
}

/** What each simulated ESP32 has been flashed with. */
const flashed = new WeakMap<Simulation, { image: Image; app?: App; uploads: number }>();

/** With no board, the image is blank. It takes the files that a real one for `mcu` would. */
function upload(simulation: Simulation, board: Board | undefined, app?: App): void {
  const uploads = (flashed.get(simulation)?.uploads ?? 0) + 1;
  const { tables, packedFile, mcu } = board ?? { mcu: simulation.board.mcu };
  const image = { tables, packedFile, mcu, stamp: `${uploads}`, mostWeight: MOST_WEIGHT[mcu] };
  flashed.set(simulation, { image, app, uploads });
}

/** Restarts a simulation from `bootSimulation` into a new image. The chips and both flashes stay. */
export function reflash(simulation: Simulation, board: Board | undefined, app?: App): void {
  upload(simulation, board, app);
  simulation.restart();
}

/** A running board whose FPGA logs a fault when a comparator trips. Its unit has that file, unless it `isBlank`. */
export function bootSimulation(
  board: Board,
  { app, addParts }: UsersCode = {},
  isBlank = false,
): Simulation {
  const simulation = createSimulation(board, {
    autoTrigger: true,
    breaches: 'collect',
    keepOutput: false,
    noise: NOISE,
    overheadUs: boardOverheads(board),
  });
  for (const { name } of board.currents) {
    const current = simulation.current(name);
    current.noise = Math.abs(current.value) * CURRENT_NOISE_SHARE;
  }
  addParts?.(simulation);
  upload(simulation, isBlank ? undefined : board, isBlank ? undefined : app);
  simulation.boot((hal) => {
    const present = flashed.get(simulation)!;
    startFirmware(hal, present.image, present.app);
  });
  return simulation;
}

export class SimulatedLink implements Link {
  readonly name: string;
  private listener: LinkListener | undefined;
  private readonly timers = new Set<{ atUs: number; run: () => void }>();
  private output = '';
  /** The wall clock less the board's, when the two are in step. */
  private offsetMs: number;
  private tickIsDue = false;
  private stopListening = (): void => {};

  constructor(
    readonly simulation: Simulation,
    private pace: Pace,
  ) {
    this.name = `sim:${simulation.board.name}`;
    this.offsetMs = this.lagMs();
  }

  open(listener: LinkListener): void {
    this.listener = listener;
    // Text is handed over between slices, where a listener is free to act on the simulation.
    this.stopListening = this.simulation.onOutput((text) => (this.output += text));
    queueMicrotask(() => this.listener?.opened());
    this.schedule();
  }

  write(text: string): void {
    this.simulation.type(text);
  }

  after(ms: number, run: () => void): () => void {
    const timer = { atUs: this.simulation.nowUs + ms * 1000, run };
    this.timers.add(timer);
    this.schedule();
    return () => void this.timers.delete(timer);
  }

  setPace(pace: Pace): void {
    this.pace = pace;
    this.offsetMs = this.lagMs();
    this.schedule();
  }

  async close(): Promise<void> {
    this.listener = undefined;
    this.stopListening();
    this.schedule();
  }

  private schedule(): void {
    if (this.tickIsDue) return;
    if (!this.listener) {
      // Time has stopped for good, and nobody may be left waiting for it.
      queueMicrotask(() => this.fireTimers(Infinity));
    } else if (this.pace === 'real') {
      this.tickIsDue = true;
      setTimeout(() => this.tick(), REAL_TICK_MS);
    } else if (this.timers.size > 0) {
      this.tickIsDue = true;
      setImmediate(() => this.tick());
    }
  }

  private tick(): void {
    this.tickIsDue = false;
    if (this.listener && (this.pace === 'real' || this.timers.size > 0)) {
      this.advance(this.pace === 'real' ? this.realSliceMs() : VIRTUAL_SLICE_MS);
    }
    this.schedule();
  }

  private lagMs(): number {
    return performance.now() - this.simulation.nowUs / 1000;
  }

  /** Goes by the two clocks, and not by the slices: the firmware's last step runs past the end of each. */
  private realSliceMs(): number {
    const lagMs = this.lagMs();
    this.offsetMs = Math.max(this.offsetMs, lagMs - MAX_OWED_MS);
    return Math.min(Math.max(lagMs - this.offsetMs, 0), REAL_SLICE_MS);
  }

  private advance(ms: number): void {
    try {
      this.simulation.run(ms);
    } catch (error) {
      this.simulation.halt();
      this.listener?.lost(`crashed (${String(error)})`);
    }
    const text = this.output;
    this.output = '';
    if (text) this.listener?.received(text);
    this.fireTimers(this.simulation.nowUs);
  }

  private fireTimers(nowUs: number): void {
    for (const timer of [...this.timers]) {
      if (timer.atUs <= nowUs && this.timers.delete(timer)) timer.run();
    }
  }
}

export class SimulatedDevice extends Device {
  declare readonly link: SimulatedLink;

  constructor(
    readonly simulation: Simulation,
    pace: Pace,
  ) {
    super(new SimulatedLink(simulation, pace));
  }
}

/** Takes a board, or a simulation that has booted. `warmUpMs` passes at once, whatever the pace. */
export function openSimulated(
  source: Board | Simulation,
  { pace = 'real', warmUpMs = 0, code }: { pace?: Pace; warmUpMs?: number; code?: UsersCode } = {},
): SimulatedDevice {
  const simulation = 'tables' in source ? bootSimulation(source, code) : source;
  simulation.run(warmUpMs);
  return new SimulatedDevice(simulation, pace);
}
