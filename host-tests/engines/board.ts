/** The host's end of device/link.js: an engine's requests, carried out on the simulated board. */
import type { Bus, Hal } from '../../hal/hal.js';
import type { Simulation } from '../../hal/sim/index.js';
import type { Engine, Serve } from './engine.js';
import { steppedBus, type BusStep } from './stepped.js';

/** A slave that holds SDA lets go after this many clocks: the worst case. */
const CLOCKS_TO_RELEASE = 9;

type Partition = 'flash' | 'boardFlash';

const retained = new WeakMap<Simulation, string | null>();

const toBytes = (list: string) => Uint8Array.from(list ? list.split(',') : [], Number);

/** A bus's two lines while they are driven by hand. The right waveform recovers the bus. */
function handDriven(sim: Simulation, hal: Hal, config: Simulation['board']['buses'][number]) {
  const levels = { [config.sda]: true, [config.scl]: true };
  let clocks = 0;
  const held = () => sim.bus(config.name).stuck && clocks < CLOCKS_TO_RELEASE;
  return {
    has: (pin: number) => pin in levels,
    sense: (pin: number) => levels[pin] && !(pin === config.sda && held()),
    drive(pin: number, high: boolean) {
      const rises = high && !levels[pin];
      levels[pin] = high;
      if (rises && pin === config.scl) clocks++;
      if (!rises || pin !== config.sda || !levels[config.scl]) return;
      // A STOP. Its own clock does not count towards the release.
      clocks--;
      if (!held()) hal.openBus(config).recover();
      clocks = 0;
    },
  };
}

/** Wires one life of the ESP32 to an engine. What the stand-ins remark on goes to `notes`. */
export function connect(
  sim: Simulation,
  hal: Hal,
  notes: string[],
  start: (serve: Serve) => Engine,
): Engine {
  const buses = new Map<number, Bus>();
  const lines = sim.board.buses.map((config) => handDriven(sim, hal, config));
  const stepped = new Map(sim.buses.map((bus) => [bus.description.sda, steppedBus(sim, bus)]));
  const wake = () => engine.order(['wake']);

  const requests = {
    openBus(sda: number, scl: number, hz: number) {
      buses.set(sda, hal.openBus({ sda, scl, hz }));
      return sda;
    },
    write: (id: number, address: number, bytes: string) =>
      buses.get(id)!.write(address, toBytes(bytes)),
    writeRead(id: number, address: number, bytes: string, length: number) {
      const into = new Uint8Array(length);
      return [buses.get(id)!.writeRead(address, toBytes(bytes), into), [...into]];
    },
    step: (id: number, step: BusStep, byte: number) => stepped.get(id)!(step, byte),
    recover: (id: number) => buses.get(id)!.recover(),
    drive(pin: number, high: boolean, openDrain?: boolean) {
      const bus = lines.find((it) => it.has(pin));
      if (bus && !openDrain) notes.push(`fault: I2C pin ${pin} driven both ways`);
      if (bus) bus.drive(pin, high);
      else hal.openPin(pin, high);
    },
    /** With a `pull`, the pin is an input, and a look at a grant pin counts as one. */
    sense(pin: number, pull?: 'up' | 'down' | 'none') {
      const bus = lines.find((it) => it.has(pin));
      if (bus) return bus.sense(pin);
      return pull ? hal.openInput!(pin, pull).read() : sim.pinLevel(pin);
    },
    /** The GPIO registers for 32 pins from `first`: which are outputs, and which are set high. */
    pinRegisters(first: number) {
      const levels = Array.from({ length: 32 }, (_, at) => sim.hal.drivenLevel(first + at));
      const bits = (set: boolean[]) => set.reduce((sum, on, at) => sum + (on ? 2 ** at : 0), 0);
      return [bits(levels.map((it) => it !== undefined)), bits(levels.map(Boolean))];
    },
    mcu: () => sim.board.mcu,
    /** Swaps the text in memory that a restart leaves alone. */
    retain(text: string | null) {
      const before = retained.get(sim);
      retained.set(sim, text);
      return before;
    },
    flashRead(name: Partition, offset: number, length: number) {
      const into = new Uint8Array(length);
      hal[name]!.read(offset, into);
      return [...into];
    },
    flashWrite: (name: Partition, offset: number, bytes: string) =>
      hal[name]!.write(offset, toBytes(bytes)),
    flashErase: (name: Partition, page: number) => hal[name]!.erase(page),
    restart: () => hal.restart!(),
    wakeAfter: (us: number) => hal.wakeAfter(us, wake),
    send: hal.send,
    feedWatchdog: hal.feedWatchdog,
    resetReason: hal.resetReason,
    unitId: hal.unitId,
    spend: (us: number) => sim.spend(us),
    note: (text: string) => void notes.push(text),
  };

  const engine = start({
    nowUs: hal.nowUs,
    answer: ([name, ...values]) => Reflect.apply(requests[name as 'send'], undefined, values),
  });
  hal.onReceive((text) => engine.order(['receive', [...Buffer.from(text, 'latin1')]]));
  return engine;
}
