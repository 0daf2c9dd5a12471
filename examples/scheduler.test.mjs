// Tasks of your own under the firmware's scheduler, on the fake HAL and in virtual time.
// Copy this folder into a project that has railkeeper installed, and run `node --test`.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { compileBoard } from 'railkeeper';
import { createScheduler } from 'railkeeper/scheduler';
import { createSimulation } from 'railkeeper/sim';

const board = compileBoard(readFileSync(new URL('board.yaml', import.meta.url), 'utf8'));
const LED_PIN = 2;
const SENSOR = 0x48;

function start(hal, errors) {
  const scheduler = createScheduler(hal, (error, task) => errors.push(`${task}: ${error.message}`));
  const led = hal.openPin(LED_PIN, false);
  const bus = hal.openBus(board.buses[0]);
  const celsius = new Uint8Array(1);

  // A step that returns nothing waits for wake().
  const lamp = scheduler.add({ name: 'lamp', step: () => led.write(celsius[0] > 70) });
  scheduler.add({
    name: 'sensor',
    step() {
      if (bus.writeRead(SENSOR, Uint8Array.of(0), celsius) !== 0) throw new Error('no answer');
      lamp.wake();
      return 100_000;
    },
  });
}

function runningBoard(read) {
  const sim = createSimulation(board);
  const sensor = sim.attach(board.buses[0].name, SENSOR, { read });
  const errors = [];
  sim.boot((hal) => start(hal, errors));
  return { sim, sensor, errors };
}

test('the lamp lights within one period of the sensor turning hot', () => {
  let celsius = 40;
  const { sim, errors } = runningBoard(() => [celsius]);
  sim.run(1000);
  assert.equal(sim.pinLevel(LED_PIN), false);
  celsius = 85;
  assert.ok(sim.runUntil(() => sim.pinLevel(LED_PIN), 101));
  assert.deepEqual(errors, []);
});

test('a task that throws is reported, and goes on once the sensor is back', () => {
  const { sim, sensor, errors } = runningBoard(() => [85]);
  sensor.vanish();
  sim.run(100);
  assert.equal(errors[0], 'sensor: no answer');
  sensor.reappear();
  assert.ok(sim.runUntil(() => sim.pinLevel(LED_PIN), 2000));
});
