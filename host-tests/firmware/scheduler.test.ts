import { describe, expect, it } from 'vitest';
import {
  AT_ONCE,
  FINISHED,
  WHEN_WOKEN,
  addTask,
  startScheduler,
  wake,
} from '../../firmware/scheduler/scheduler.js';
import { createSimulation } from '../../hal/sim/index.js';
import { demo } from './rig.js';

function schedule(addTasks, options = {}) {
  const sim = createSimulation(demo, options);
  const thrown = [];
  const result = { sim, thrown, context: undefined };
  sim.boot((hal) => {
    const context = { nowUs: 0, hal, originUs: hal.nowUs(), tasks: [] };
    result.context = context;
    addTasks(context, sim);
    startScheduler(context, (_, task, error) => thrown.push([task.name, error.message]));
  });
  return result;
}

const busy = (sim, us) => () => (sim.spend(us), AT_ONCE);

describe('the scheduler', () => {
  it('runs nothing before its first wake-up, and then the highest priority first', () => {
    const order = [];
    const { sim } = schedule((context) => {
      for (const priority of [2, 0, 1]) {
        addTask(context, 't', priority, 1000, () => (order.push(priority), WHEN_WOKEN));
      }
    });
    expect(order).toEqual([]);
    sim.run(5);
    expect(order).toEqual([0, 1, 2]);
  });

  it('runs a task when it asked to be run, and not before', () => {
    const times = [];
    const { sim } = schedule((context) =>
      addTask(context, 't', 0, 0, () => (times.push(context.nowUs), context.nowUs + 7000)),
    );
    sim.run(20);
    expect(times.map((us) => Math.floor(us / 1000))).toEqual([0, 7, 14]);
  });

  it('lets no task starve behind one that is always due', () => {
    const { sim, context } = schedule((context, sim) => {
      addTask(context, 'hog', 0, 1000, busy(sim, 1000));
      addTask(context, 'low', 9, 5000, busy(sim, 100));
    });
    sim.run(1000);
    const [hog, low] = context.tasks;
    expect(low.latestUs).toBeGreaterThan(5000);
    expect(low.latestUs).toBeLessThan(5000 + 1100);
    expect(hog.runs).toBeGreaterThan(4 * low.runs);
    expect([hog.longestUs, low.longestUs]).toEqual([1000, 100]);
  });

  it('serves the task furthest past its deadline first', () => {
    const order = [];
    const { sim } = schedule((context, sim) => {
      addTask(context, 'long', 0, 0, () => (sim.spend(9000), WHEN_WOKEN));
      addTask(context, 'a', 1, 8000, () => (order.push('a'), WHEN_WOKEN));
      addTask(context, 'b', 2, 2000, () => (order.push('b'), WHEN_WOKEN));
    });
    sim.run(20);
    expect(order).toEqual(['b', 'a']);
  });

  it('wakes a sleeping task from outside a step', () => {
    const { sim, context } = schedule((context) => addTask(context, 't', 0, 0, () => WHEN_WOKEN));
    sim.run(100);
    wake(context, context.tasks[0]);
    sim.run(1);
    expect(context.tasks[0].runs).toBe(2);
  });

  it('runs a job in place of the step until it finishes', () => {
    const seen = [];
    const { sim } = schedule((context) =>
      addTask(context, 't', 0, 0, (_, task) => {
        if (seen.push('step') > 1) return WHEN_WOKEN;
        task.job = () => (seen.push('job') < 3 ? AT_ONCE : FINISHED);
        return AT_ONCE;
      }),
    );
    sim.run(5);
    expect(seen).toEqual(['step', 'job', 'job', 'step']);
  });

  it('reports a task that throws and restarts it with back-off, while the others go on', () => {
    const times = [];
    let aborted = 0;
    const { sim, context, thrown } = schedule((context) => {
      addTask(context, 'bad', 0, 0, (_, task) => {
        times.push(Math.floor(context.nowUs / 1000));
        task.abort = () => aborted++;
        throw new Error('oops');
      });
      addTask(context, 'good', 1, 0, () => (wake(context, context.tasks[0]), context.nowUs + 1000));
    });
    sim.run(200);
    expect(times).toEqual([0, 10, 30, 70, 150]);
    expect(aborted).toBe(5);
    expect(thrown[0]).toEqual(['bad', 'oops']);
    expect(context.tasks[1].runs).toBeGreaterThan(190);
  });

  it.each([
    ['is fed while a critical task makes progress', 0, true, (c) => c.nowUs + 100_000],
    ['bites when a critical task stops', 1, true, () => WHEN_WOKEN],
    ['bites when a critical task keeps throwing', 1, true, () => JSON.parse('')],
    ['is fed although another task keeps throwing', 0, false, () => JSON.parse('')],
  ])('the watchdog %s', (_, bites, critical, step) => {
    const { sim } = schedule((context) => {
      addTask(context, 't', 0, 0, step).watchUs = critical ? 1_000_000 : undefined;
    });
    sim.run(15_000);
    expect(sim.stats.watchdogBites).toBe(bites);
  });

  it('bites when a critical task starts a job that throws every time', () => {
    const { sim } = schedule((context) => {
      addTask(context, 't', 0, 0, (_, task) => {
        task.job = () => JSON.parse('');
        return AT_ONCE;
      }).watchUs = 1_000_000;
    });
    sim.run(15_000);
    expect(sim.stats.watchdogBites).toBe(1);
  });
});
