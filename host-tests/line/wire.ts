/** The real firmware and the real host code in one process, with a cable between them that a test may spoil. */
import { startFirmware } from '../../firmware/index.js';
import { createSimulation, type Simulation } from '../../hal/sim/index.js';
import { compileBoard } from '../../tools/board/compile.js';
import { Device, type Link, type LinkListener, type Unasked } from '../../tools/device/index.js';
import { SimulatedLink } from '../../tools/device/simulated.js';

/** One bit tells `a0` from `a1`, and `fan1` from `fan3`. The start of `a0` takes 3 s. */
export const BOARD = compileBoard(`
name: wire
period: 50 ms
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60, writeProtectPin: 4 } }
rails:
  core: { input: VMON1, nominal: 1.0 V, tolerance: ±5 %, trim: { min: 0.85 V, max: 1.1 V }, trips: { under: 8 %, over: 8 % } }
  v0: { input: VMON5, nominal: 3.3 V, tolerance: ±5 %, onFault: power-down }
  v1: { input: VMON6, nominal: 1.8 V, tolerance: ±5 %, onFault: power-down }
inputs: { lid: { chip: u1, input: GPIO8 } }
outputs:
  en0: { output: HVOUT1, route: true }
  en1: { output: HVOUT2, route: true }
  fan1: { output: HVOUT3, route: true }
  fan3: { output: HVOUT4, route: true }
domains:
  a0: { automatic: false, steps: [{ output: en0, rails: v0, delay: 3 s }] }
  a1: { steps: [{ output: en1, rails: v1 }] }
`);

type Filter = (text: string) => string;
export const whole: Filter = (text) => text;

export class Wire implements Link {
  readonly name = 'wire';
  /** What the cable delivers of each write, and of each line of the board with its line end. */
  toBoard = whole;
  toHost = whole;
  readonly unasked: Unasked[] = [];
  readonly device: Device;
  private readonly inner: SimulatedLink;

  constructor(
    readonly sim: Simulation = boot(),
    before?: (wire: Wire) => void,
  ) {
    this.inner = new SimulatedLink(sim, 'virtual');
    before?.(this);
    let id = 123_456_000;
    this.device = new Device(this, () => (id += 10_000));
    this.device.onLine((line) => this.unasked.push(line));
  }

  open(listener: LinkListener): void {
    let partial = '';
    const received = (text: string): void => {
      const lines = (partial + text).split('\n');
      partial = lines.pop()!;
      for (const line of lines) listener.received(this.toHost(`${line}\n`));
    };
    this.inner.open({ ...listener, received });
  }

  write(text: string): void {
    this.inner.write(this.toBoard(text));
  }

  after(ms: number, run: () => void): () => void {
    return this.inner.after(ms, run);
  }

  close(): Promise<void> {
    return this.inner.close();
  }
}

export function boot(options: Parameters<typeof createSimulation>[1] = {}): Simulation {
  const sim = createSimulation(BOARD, options);
  sim.boot((hal) => startFirmware(hal, BOARD));
  sim.run(400);
  return sim;
}

/** Changes the first text that has `from`, and no other. */
export function once(from: string | RegExp, to: string): Filter & { used: boolean } {
  const filter = (text: string): string => {
    const next = filter.used ? text : text.replace(from, to);
    filter.used ||= next !== text;
    return next;
  };
  filter.used = false;
  return filter;
}
