import assert from 'node:assert/strict';
import type { Bus } from '../hal.js';
import { FAR_CHIP, FIRST_BUS, FIRST_CHIP, INPUT_ONLY_PIN, SECOND_BUS, SECOND_CHIP } from './rig.js';
import type { Checks } from './rig.js';

// Table 18, and IMON_AVG_SELECT as a register that is harmless to write.
const WRITE_MEAS_CTRL = 0x51;
const READ_MEAS_CTRL = 0x52;
const IMON_AVG_SELECT = 0x04;
const HIMON = 0x03;
const NOBODY = 0x67;

const store = (bus: Bus, address: number, value: number): number =>
  bus.write(address, Uint8Array.of(WRITE_MEAS_CTRL, IMON_AVG_SELECT, value));

/** The status, then the register. */
function fetch(bus: Bus, address: number): number[] {
  const into = Uint8Array.of(0xaa);
  return [bus.writeRead(address, Uint8Array.of(READ_MEAS_CTRL, IMON_AVG_SELECT), into), into[0]];
}

export const BUS_CHECKS: Checks = {
  'each chip on a bus gets its own writes, and answers after a repeated start'(hal) {
    const bus = hal.openBus(FIRST_BUS);
    assert.deepEqual([store(bus, FIRST_CHIP, HIMON), store(bus, SECOND_CHIP, 0)], [0, 0]);
    assert.deepEqual(fetch(bus, FIRST_CHIP), [0, HIMON]);
    assert.deepEqual(fetch(bus, SECOND_CHIP), [0, 0]);
  },

  'a transfer sends and fills exactly the views that it is given'(hal) {
    const bus = hal.openBus(FIRST_BUS);
    const bytes = Uint8Array.of(9, WRITE_MEAS_CTRL, IMON_AVG_SELECT, HIMON, 9);
    assert.equal(bus.write(FIRST_CHIP, bytes.subarray(1, 4)), 0);
    bytes[1] = READ_MEAS_CTRL;
    const into = Uint8Array.of(7, 7, 7);
    assert.equal(bus.writeRead(FIRST_CHIP, bytes.subarray(1, 3), into.subarray(1, 2)), 0);
    assert.deepEqual([...into], [7, HIMON, 7]);
  },

  'an absent chip gives status 1, and the next transfer works'(hal) {
    const bus = hal.openBus(FIRST_BUS);
    assert.equal(store(bus, NOBODY, HIMON), 1);
    assert.equal(fetch(bus, NOBODY)[0], 1);
    assert.deepEqual(fetch(bus, FIRST_CHIP), [0, 0]);
  },

  'a stuck bus gives status 2 until recover clears it'(hal, sim) {
    const bus = hal.openBus(FIRST_BUS);
    assert.equal(store(bus, FIRST_CHIP, HIMON), 0);
    sim.bus('first').stick();
    assert.equal(store(bus, FIRST_CHIP, 0), 2);
    assert.equal(fetch(bus, SECOND_CHIP)[0], 2);
    bus.recover();
    assert.deepEqual(fetch(bus, FIRST_CHIP), [0, HIMON]);
  },

  'recover ends in a STOP on a healthy bus too, also before the first transfer'(hal, sim) {
    const bus = hal.openBus(FIRST_BUS);
    bus.recover();
    assert.equal(sim.bus('first').recoveries, 1);
    assert.deepEqual(fetch(bus, FIRST_CHIP), [0, 0]);
  },

  'recover gives up on a line that stays low'(hal, sim) {
    const bus = hal.openBus(FIRST_BUS);
    sim.bus('first').stick(Infinity);
    bus.recover();
    assert.equal(fetch(bus, FIRST_CHIP)[0], 2);
  },

  'two buses keep their own pins and speeds, and one outlives the other'(hal, sim) {
    const [first, second] = [hal.openBus(FIRST_BUS), hal.openBus(SECOND_BUS)];
    assert.equal(fetch(first, FAR_CHIP)[0], 1);
    assert.equal(store(second, FAR_CHIP, HIMON), 0);
    assert.deepEqual([sim.bus('first').bitUs, sim.bus('second').bitUs], [2.5, 10]);
    sim.bus('first').stick();
    first.recover();
    assert.deepEqual(fetch(second, FAR_CHIP), [0, HIMON]);
  },

  'opening a bus that has a grant pin leaves the other master alone'(hal, sim) {
    const { fpga } = sim.bus('first');
    fpga.take(Infinity);
    sim.run(1);
    hal.openBus({ ...FIRST_BUS, grant: INPUT_ONLY_PIN });
    assert.deepEqual([fpga.destroyed, sim.bus('first').recoveries], [0, 0]);
  },
};
