import { describe, expect, it } from 'vitest';
import { POSTPONED } from '../../../firmware/protocol/outcome.js';
import {
  AT_ONCE,
  FINISHED,
  WHEN_WOKEN,
  createScheduler,
  startJob,
} from '../../../firmware/scheduler/scheduler.js';
import { createSimulation } from '../../../hal/sim/index.js';
import { demo } from '../rig.js';

/** `addTasks` gets `add(name, priority, deadlineUs, step, more)`, the scheduler and the simulation. */
function schedule(addTasks) {
  const sim = createSimulation(demo);
  const thrown = [];
  const result = { sim, thrown, scheduler: undefined };
  sim.boot((hal) => {
    const scheduler = (result.scheduler = createScheduler(hal));
    const add = (name, priority, deadlineUs, step, more) =>
      scheduler.add({ name, priority, deadlineUs, step, ...more });
    addTasks(add, scheduler, sim);
    scheduler.start((task, error) => thrown.push([task.name, error.message]));
  });
  return result;
}

const busy = (sim, us) => () => (sim.spend(us), AT_ONCE);

describe('the scheduler', () => {
  it('runs nothing before its first wake-up, and then the highest priority first', () => {
    const order = [];
    const { sim } = schedule((add) => {
      for (const priority of [2, 0, 1])
        add('t', priority, 1000, () => (order.push(priority), WHEN_WOKEN));
    });
    expect(order).toEqual([]);
    sim.run(5);
    expect(order).toEqual([0, 1, 2]);
  });

  it('runs a task when it asked to be run, and not before', () => {
    const times = [];
    const { sim } = schedule((add, clock) =>
      add('t', 0, 0, () => (times.push(clock.nowUs), clock.nowUs + 7000)),
    );
    sim.run(20);
    expect(times.map((us) => Math.floor(us / 1000))).toEqual([0, 7, 14]);
  });

  it('lets no task starve behind one that is always due', () => {
    const { sim, scheduler } = schedule((add, _, sim) => {
      add('hog', 0, 1000, busy(sim, 1000));
      add('low', 9, 5000, busy(sim, 100));
    });
    sim.run(1000);
    const [hog, low] = scheduler.tasks;
    expect(low.latestUs).toBeGreaterThan(5000 - 1100);
    expect(low.latestUs).toBeLessThan(5000 + 1100);
    expect(hog.runs).toBeGreaterThan(3 * low.runs);
    expect([hog.longestUs, low.longestUs]).toEqual([1000, 100]);
  });

  it('serves the task with the earliest deadline first', () => {
    const order = [];
    const { sim } = schedule((add, _, sim) => {
      add('long', 0, 0, () => (sim.spend(9000), WHEN_WOKEN));
      add('a', 1, 8000, () => (order.push('a'), WHEN_WOKEN));
      add('b', 2, 2000, () => (order.push('b'), WHEN_WOKEN));
    });
    sim.run(20);
    expect(order).toEqual(['b', 'a']);
  });

  it.each([1000, 60_000])(
    'gives a busy scan two thirds of the time against steps of %i us',
    (stepUs) => {
      const { sim, scheduler } = schedule((add, _, sim) => {
        add('scan', 2, 2000, busy(sim, 200), { isScan: true });
        for (const priority of [0, 5, 7]) add('other', priority, 0, busy(sim, stepUs));
      });
      sim.run(6000);
      const scan = scheduler.tasks.find((task) => task.name === 'scan');
      expect((scan.runs * 200) / 6e6).toBeGreaterThan(0.63);
      expect(scheduler.tasks.filter((task) => task.runs < 2)).toEqual([]);
    },
  );

  it('runs an urgent task next, even when the background is in debt', () => {
    const order = [];
    const { sim } = schedule((add, scheduler, sim) => {
      const urgent = add('urgent', 9, 1e6, () => (order.push('urgent'), WHEN_WOKEN));
      add('scan', 2, 0, () => (order.push('scan'), sim.spend(100), AT_ONCE), { isScan: true });
      add(
        'long',
        3,
        0,
        () => (order.push('long'), sim.spend(5000), scheduler.makeUrgent(urgent), WHEN_WOKEN),
      );
    });
    sim.run(6);
    expect(order.slice(order.indexOf('long')).slice(0, 3)).toEqual(['long', 'urgent', 'scan']);
  });

  it('lets the others run beside tasks that keep themselves urgent, and pause for less than a wake-up', () => {
    const { sim, scheduler } = schedule((add, scheduler, sim) => {
      for (const priority of [0, 3]) {
        const poll = () => (scheduler.makeUrgent(task), scheduler.nowUs + 500);
        const task = add('poller', priority, 0, poll);
      }
      add('scan', 2, 2000, busy(sim, 200), { isScan: true });
      add('other', 5, 0, busy(sim, 200));
    });
    sim.timer.resolutionUs = 1000;
    sim.run(500);
    const [, scan, , other] = scheduler.tasks;
    expect(Math.min(scan.runs, other.runs)).toBeGreaterThan(10);
  });

  it('starts no background step just before an urgent one is due, and lets the scan go on', () => {
    const starts = { scan: [], other: [], urgent: [] };
    const { sim } = schedule((add, scheduler, sim) => {
      const noting = (name, us) => () => (starts[name].push(scheduler.nowUs), busy(sim, us)());
      const urgent = add('urgent', 0, 0, () => {
        if (starts.urgent.push(scheduler.nowUs) > 1) return WHEN_WOKEN;
        scheduler.makeUrgent(urgent);
        return 20_000;
      });
      add('scan', 2, 0, noting('scan', 100), { isScan: true });
      add('other', 5, 0, noting('other', 100));
    });
    sim.run(30);
    const justBefore = (name) => starts[name].filter((us) => us > 16_500 && us < 20_000).length;
    expect(justBefore('other')).toBe(0);
    expect(justBefore('scan')).toBeGreaterThan(25);
    expect(starts.urgent[1]).toBeLessThan(20_000 + 120);
    expect(starts.other.filter((us) => us > 20_000).length).toBeGreaterThan(20);
  });

  it('never refuses urgency that another task asks for', () => {
    const order = [];
    const { sim } = schedule((add, scheduler) => {
      const cut = add('cut', 0, 1e6, () => (order.push('cut'), WHEN_WOKEN));
      add('alarms', 2, 0, () => {
        scheduler.wake(cut);
        scheduler.makeUrgent(cut);
        return order.push('alarm') < 80 ? AT_ONCE : WHEN_WOKEN;
      });
    });
    sim.run(10);
    expect(order.join(' ')).toBe(Array(41).fill('alarm cut').join(' '));
  });

  it('lets a task finish its urgent work, however often another has made it urgent before', () => {
    const order = [];
    const { sim } = schedule((add, scheduler) => {
      let samples = 0;
      const cut = add('cut', 0, 1e6, () => {
        if (samples < 20 || order.push('cut') > 1) return WHEN_WOKEN;
        scheduler.makeUrgent(cut);
        return AT_ONCE;
      });
      add('samples', 2, 0, () => {
        if (++samples > 20) return (order.push('sample'), WHEN_WOKEN);
        scheduler.wake(cut);
        scheduler.makeUrgent(cut);
        return AT_ONCE;
      });
    });
    sim.run(10);
    expect(order).toEqual(['cut', 'cut', 'sample']);
  });

  it('wakes a sleeping task from outside a step', () => {
    const { sim, scheduler } = schedule((add) => add('t', 0, 0, () => WHEN_WOKEN));
    sim.run(100);
    scheduler.wake(scheduler.tasks[0]);
    sim.run(1);
    expect(scheduler.tasks[0].runs).toBe(2);
  });

  it('runs a job in place of the step until it finishes, and keeps it through a postponement', () => {
    const seen = [];
    const job = () => {
      if (seen.push('job') === 2) throw POSTPONED;
      return seen.length < 4 ? AT_ONCE : FINISHED;
    };
    const { sim, thrown } = schedule((add) => {
      const task = add('t', 0, 0, () => (seen.push('step') > 1 ? WHEN_WOKEN : startJob(task, job)));
    });
    sim.run(5);
    expect([seen, thrown]).toEqual([['step', 'job', 'job', 'job', 'step'], []]);
  });

  it('reports a task that throws and restarts it with back-off, while the others go on', () => {
    const times = [];
    let aborted = 0;
    const { sim, scheduler, thrown } = schedule((add, scheduler) => {
      const bad = add('bad', 0, 0, () => {
        times.push(Math.floor(scheduler.nowUs / 1000));
        bad.abort = () => aborted++;
        throw new Error('oops');
      });
      add('good', 1, 0, () => (scheduler.wake(bad), scheduler.nowUs + 1000));
    });
    sim.run(200);
    expect(times).toEqual([0, 10, 30, 70, 150]);
    expect(aborted).toBe(5);
    expect(thrown[0]).toEqual(['bad', 'oops']);
    expect(scheduler.tasks[1].runs).toBeGreaterThan(190);
  });

  it.each([
    ['is fed while a critical task makes progress', 0, true, (clock) => clock.nowUs + 100_000],
    ['bites when a critical task stops', 1, true, () => WHEN_WOKEN],
    ['bites when a critical task keeps throwing', 1, true, () => JSON.parse('')],
    ['is fed although another task keeps throwing', 0, false, () => JSON.parse('')],
  ])('the watchdog %s', (_, bites, critical, step) => {
    const { sim } = schedule((add, clock) =>
      add('t', 0, 0, () => step(clock), { watchUs: critical ? 1_000_000 : undefined }),
    );
    sim.run(15_000);
    expect(sim.stats.watchdogBites).toBe(bites);
  });

  it('bites when a critical task starts a job that throws every time', () => {
    const { sim } = schedule((add) => {
      const task = add('t', 0, 0, () => startJob(task, () => JSON.parse('')), {
        watchUs: 1_000_000,
      });
    });
    sim.run(15_000);
    expect(sim.stats.watchdogBites).toBe(1);
  });

  it('feeds the watchdog while a critical task only waits its turn on a slow engine', () => {
    const { sim } = schedule((add, _, sim) => {
      add('scan', 2, 0, busy(sim, 800_000), { isScan: true });
      for (const priority of [3, 4, 5, 6, 7])
        add('other', priority, 0, busy(sim, 800_000), { watchUs: 1_000_000 });
    });
    sim.run(60_000);
    expect(sim.stats.watchdogBites).toBe(0);
  });
});
