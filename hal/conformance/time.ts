import assert from 'node:assert/strict';
import type { Checks } from './rig.js';

/** Our choice: two ticks of a millisecond timer. */
const LATENESS_US = 2000;
/** A board manager that hangs must be back within this time. */
const LONGEST_WATCHDOG_MS = 30_000;

export const TIME_CHECKS: Checks = {
  'the clock counts microseconds, and never wraps or steps'(hal, sim) {
    const originUs = hal.nowUs() - sim.nowUs;
    for (const ms of [0, 0.1, 1, 250, 250, 250, 3000]) {
      sim.run(ms);
      const errorUs = hal.nowUs() - sim.nowUs - originUs;
      assert.ok(Math.abs(errorUs) <= 1, `the clock is ${errorUs} µs out after ${sim.nowUs} µs`);
    }
  },

  'a wake-up comes once, never at once, never early and soon after it is due'(hal, sim) {
    for (const us of [0, 1, 200, 999, 1000, 1500, 250_000]) {
      const waits: number[] = [];
      const askedUs = hal.nowUs();
      hal.wakeAfter(us, () => waits.push(hal.nowUs() - askedUs));
      assert.equal(waits.length, 0, `wakeAfter(${us}) ran its function at once`);
      sim.run(us / 500 + 10.3);
      assert.equal(waits.length, 1, `wakeAfter(${us}) ran its function ${waits.length} times`);
      assert.ok(waits[0] >= us && waits[0] <= us + LATENESS_US, `${waits[0]} µs for ${us}`);
    }
  },

  'a request for a wake-up replaces the one before, whether that was sooner or later'(hal, sim) {
    const ran: string[] = [];
    hal.wakeAfter(1000, () => ran.push('sooner'));
    hal.wakeAfter(50_000, () => ran.push('later'));
    hal.wakeAfter(20_000, () => ran.push('last'));
    sim.run(10);
    assert.deepEqual(ran, []);
    sim.run(100);
    assert.deepEqual(ran, ['last']);
  },

  'a wake-up may ask for the next, and input is not starved meanwhile'(hal, sim) {
    let runs = 0;
    let heard = '';
    const again = (): void => {
      runs++;
      if (!heard) hal.wakeAfter(0, again);
    };
    hal.onReceive((text) => (heard += text));
    hal.wakeAfter(0, again);
    sim.run(5);
    sim.type('x');
    sim.run(5);
    assert.ok(runs >= 3, `only ${runs} wake-ups`);
    assert.equal(heard, 'x');
  },

  'the watchdog stays quiet while it is fed, and bites when only the timer runs'(hal, sim) {
    let feeding = true;
    const tick = (): void => {
      if (feeding) hal.feedWatchdog();
      hal.wakeAfter(500_000, tick);
    };
    tick();
    sim.run(LONGEST_WATCHDOG_MS);
    assert.equal(sim.stats.watchdogBites, 0);
    feeding = false;
    assert.ok(sim.runUntil(() => sim.stats.watchdogBites > 0, LONGEST_WATCHDOG_MS));
  },

  'the first start is a power-on'(hal) {
    assert.equal(hal.resetReason(), 'power-on');
  },
};
