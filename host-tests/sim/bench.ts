/** A small board built by hand, so that the model is tested without the board compiler. */
import { createSimulation, type SimulationOptions } from '../../hal/sim/index.js';
import type { Board } from '../../tools/board/board.js';

export const WRITE_PROTECT_PIN = 4;
export const FAN_PIN = 16;

const rail = (name, input, nominalMillivolts, more = {}) => ({
  name,
  chip: 'u1',
  input,
  nominalMillivolts,
  divider: 1,
  underMillivolts: nominalMillivolts * 0.95,
  overMillivolts: nominalMillivolts * 1.05,
  ...more,
});

/** u1 (0x60) is unprotected and has every kind of input; u2 is guarded; u3 holds tags. */
export function smallBoard(): Board {
  return {
    name: 'bench',
    buses: [{ name: 'main', sda: 21, scl: 22, hz: 400_000 }],
    chips: [
      { name: 'u1', bus: 'main', address: 0x60, memory: 'faults' },
      {
        name: 'u2',
        bus: 'main',
        address: 0x61,
        memory: 'faults',
        writeProtectPin: WRITE_PROTECT_PIN,
      },
      { name: 'u3', bus: 'main', address: 0x62, memory: 'tags' },
    ],
    rails: [
      rail('core', 'VMON1', 1000, { trim: { minMillivolts: 920, maxMillivolts: 1080 } }),
      rail('io', 'VMON2', 3300, { trim: { minMillivolts: 3100, maxMillivolts: 3500 } }),
      rail('aux', 'VMON5', 1800),
      rail('switched', 'VMON6', 1200),
      rail('fan', 'VMON7', 12_000, { divider: 10 }),
      rail('input', 'HVMON', 12_000),
      rail('vcca', 'VCCA', 3000),
    ],
    currents: [
      { name: 'load', chip: 'u1', input: 'IMON1', shuntMilliohms: 2, overMilliamps: 8000 },
      { name: 'supply', chip: 'u1', input: 'HIMON', shuntMilliohms: 5, overMilliamps: 6000 },
    ],
    temperatures: [
      { name: 'asic', chip: 'u1', input: 'TMON1', overMillicelsius: 95_000 },
      { name: 'air', chip: 'u1', input: 'TMON2', overMillicelsius: 70_000 },
      { name: 'die', chip: 'u1', input: 'TMONINT', overMillicelsius: 85_000 },
    ],
    outputs: [
      { name: 'enable', chip: 'u1', output: 'HVOUT2', activeLow: false, rails: ['switched'] },
      { name: 'blower', pin: FAN_PIN, activeLow: false, rails: ['fan'] },
    ],
    tables: { chips: [], channels: [] },
  } as unknown as Board;
}

export function bench(options: SimulationOptions = {}, board = smallBoard()) {
  const sim = createSimulation(board, { breaches: 'collect', ...options });
  const bus = () => sim.hal.openBus({ sda: 21, scl: 22, hz: 400_000 });
  const at = (address: number) => {
    const write = (...bytes: number[]) => bus().write(address, Uint8Array.from(bytes));
    const read = (bytes: number[], length: number) => {
      const into = new Uint8Array(length);
      const status = bus().writeRead(address, Uint8Array.from(bytes), into);
      if (status !== 0) throw new Error(`The read failed with status ${status}`);
      return [...into];
    };
    /** One conversion, as its 13-bit code. */
    const convert = (mux: number) => {
      write(0x51, 0x00, mux);
      sim.spend(200);
      const [low, high] = read([0x52, 0x01], 2);
      return (high << 5) | (low >> 3);
    };
    const monitor = (select: number) => {
      write(0x51, 0x07, select);
      return read([0x52, 0x08], 1)[0];
    };
    return { write, read, convert, monitor };
  };
  const rules = () => sim.breaches.map((breach) => breach.rule);
  return { sim, bus, at, rules, chip: sim.chip('u1'), ...at(0x60) };
}
