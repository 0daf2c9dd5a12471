/** A board of two steps, the power states that it can be in, and all that can happen to it. */
import { boardOverheads, type SimulationOptions } from '../../../hal/sim/index.js';
import { designOf } from '../draft.js';
import { Violation } from '../hooks.js';
import type { Rig } from '../rig.js';
import { SENSOR_US } from '../truth/pace.js';

export const BOARD_TEXT = `name: small
period: 10 ms
buses:
  main: { sda: 21, scl: 22 }
chips:
  u1: { address: 0x60, writeProtectPin: 4 }
rails:
  vin: { input: HVMON, nominal: 12 V, under: 10.8 V }
  core:
    input: VMON1
    nominal: 1.0 V
    tolerance: 5 %
    onFault: { action: power-down, retries: 1, retryDelay: 60 ms }
  io: { input: VMON5, nominal: 3.3 V, tolerance: 5 %, onFault: power-down }
currents:
  load: { input: IMON1, shunt: 10 mOhm, nominal: 0.5 A, over: 2 A, onFault: power-down }
temperatures:
  asic: { input: TMON1, over: 90 C, onFault: power-down, onUnreadable: power-down }
inputs:
  flag: { chip: u1, input: GPIO5, onFault: { action: power-down, retries: 1, retryDelay: 60 ms } }
outputs:
  core_en: { output: HVOUT1 }
  io_en: { output: HVOUT2 }
sequence:
  supply: vin
  retries: 1
  retryDelay: 60 ms
  steps:
    - { output: core_en, rails: core, deadline: 60 ms }
    - { output: io_en, rails: io, deadline: 60 ms }
`;

export const design = designOf(BOARD_TEXT);

/** Slow enough that a start and a stop each last for several events. */
export const options: SimulationOptions = {
  overheadUs: boardOverheads(design.board),
  restartMs: 5,
  flash: { pageCount: 8, pageBytes: 2048 },
  rails: { core: { rampMs: 8, decayMs: 5 }, io: { rampMs: 8, decayMs: 25 } },
};

const WAIT_MS = 2000;
const BLACKOUT_MS = 20;

/** Begins a fault, and returns the function that ends it. */
type Fault = (rig: Rig) => () => void;

const forced =
  (name: string, value: number): Fault =>
  (rig) => {
    const channel = rig.channel(name)!;
    channel.signal.force(value);
    return () => channel.signal.release();
  };

export const FAULTS: Record<string, Fault> = {
  'over-voltage': forced('core', 1300),
  'under-voltage': forced('io', 2000),
  'over-current': forced('load', 3000),
  heat(rig) {
    const sensor = rig.sim.temperature('asic');
    sensor.force(110_000);
    return () => {
      // A release would also mend an open diode, which is another fault.
      const { diode } = sensor;
      sensor.release();
      sensor.diode = diode;
    };
  },
  flag(rig) {
    rig.sim.input('flag').set(true);
    return () => rig.sim.input('flag').release();
  },
  'lost-sensor'(rig) {
    const end = rig.channel('asic')!.loseReading(SENSOR_US);
    rig.sim.temperature('asic').diode = 'open';
    return () => ((rig.sim.temperature('asic').diode = 'ok'), end());
  },
  /** So low that both rails drop out, while the manager runs on. */
  'lost-supply': forced('vin', 4000),
};

function until(rig: Rig, what: string, predicate: () => unknown): void {
  if (!rig.runUntil(() => !!predicate(), WAIT_MS))
    throw new Violation('state', rig.nowUs, `never ${what}`);
}

/** A command waits only for the ESP32, and may meet the one before it. */
const typed = (text: string) => (rig: Rig) => {
  until(rig, 'alive', () => rig.sim.alive);
  rig.terminal.type(text);
};

/** From inside the simulation, so that the rig sees the firmware go down and come back. */
const now = (rig: Rig, action: () => void): void => {
  rig.sim.after(0, action);
  rig.run(0.001);
};

export const UPSETS: Record<string, (rig: Rig) => void> = {
  'chip-reset': (rig) => rig.sim.chip('u1').reset(),
  restart: (rig) => now(rig, () => rig.sim.alive && rig.sim.restart('power-on')),
  blackout: (rig) => now(rig, () => rig.sim.powerCycle(BLACKOUT_MS)),
  on: typed('power on'),
  off: typed('power off'),
  step: typed('power step 1'),
  clear: typed('clear'),
};

function answered(rig: Rig, text: string): void {
  const command = rig.terminal.type(text);
  until(rig, `ok for ${text}`, () => command.done?.ok);
}

/** Holds a fault until it has switched the board off. */
export function trip(rig: Rig, fault: string): void {
  const mend = FAULTS[fault](rig);
  until(rig, 'off', () => !rig.sim.outputIsOn('core_en'));
  mend();
}

/** Each begins on a board that is on. */
export const STATES: Record<string, (rig: Rig) => void> = {
  off: (rig) => answered(rig, 'power off'),
  starting(rig) {
    answered(rig, 'power off');
    rig.terminal.type('power on');
    until(rig, 'starting', () => rig.sim.outputIsOn('core_en'));
  },
  paused: (rig) => answered(rig, 'power step 1'),
  on: () => undefined,
  stopping(rig) {
    rig.terminal.type('power off');
    until(rig, 'stopping', () => !rig.sim.outputIsOn('io_en'));
  },
  retrying: (rig) => trip(rig, 'over-voltage'),
  latched(rig) {
    trip(rig, 'over-current');
    until(rig, 'latched', () => rig.tally['event latch']);
  },
};

export function reach(rig: Rig, state: string): void {
  until(rig, 'on', () => rig.sim.outputIsOn('io_en'));
  // It has shown that its chip is in service.
  rig.service.booted(0);
  until(rig, 'settled', () => rig.domains[0].settled);
  STATES[state](rig);
}
