import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { createSimulation } from '../../../hal/sim/index.js';
import { compileBoard, startFirmware } from '../../../tools/index.js';
import { createScheduler, type Scheduler } from '../../../tools/scheduler.js';

const board = compileBoard(readFileSync('examples/board.yaml', 'utf8'));
const ignore = (): void => undefined;

function running() {
  const sim = createSimulation(board);
  const errors: string[] = [];
  let scheduler!: Scheduler;
  sim.boot((hal) => {
    scheduler = createScheduler(hal, (error, task) => errors.push(`${task}: ${error}`));
  });
  return { sim, scheduler, errors };
}

describe('railkeeper/scheduler', () => {
  it('runs a task that is added later at once, and then at its period', () => {
    const { sim, scheduler } = running();
    sim.run(1100);
    const task = scheduler.add({ name: 'tick', step: () => 10_000 });
    sim.run(95);
    expect(task.runs).toBe(10);
    expect(task.latestUs).toBeLessThan(100);
  });

  it('runs the earliest deadline first, and a task that returned nothing only when woken', () => {
    const { sim, scheduler } = running();
    const order: string[] = [];
    const add = (name: string, deadlineUs: number) =>
      scheduler.add({ name, deadlineUs, step: () => void order.push(name) });
    const slow = add('slow', 50_000);
    add('quick', 1000);
    sim.run(1000);
    slow.wake();
    sim.run(1);
    expect(order).toEqual(['quick', 'slow', 'slow']);
  });

  it('reports a step that returns no time, and backs off', () => {
    const { sim, scheduler, errors } = running();
    const task = scheduler.add({ name: 'odd', step: () => NaN });
    sim.run(35);
    expect(task.failures).toBe(3);
    expect(errors[0]).toMatch(/^odd: .*finite number of microseconds, 0 or more, not NaN/);
  });

  it('fails the run when onError throws, and counts the failure once', () => {
    const sim = createSimulation(board);
    let scheduler!: Scheduler;
    sim.boot((hal) => {
      scheduler = createScheduler(hal, (error, name) => expect.fail(`${name}: ${error}`));
    });
    const task = scheduler.add({ name: 'odd', step: () => NaN });
    expect(() => sim.run(5)).toThrow(/^odd: /);
    expect([task.runs, task.failures]).toEqual([1, 1]);
    expect(() => sim.run(15)).toThrow(/^odd: /);
    expect([task.runs, task.failures]).toEqual([2, 2]);
  });

  it.each([
    [1000, 0],
    [undefined, 1],
  ])('with a watched task that returns %s, the watchdog bites %i times', (afterUs, bites) => {
    const { sim, scheduler } = running();
    scheduler.add({ name: 'vital', watchUs: 100_000, step: () => afterUs });
    sim.run(11_000);
    expect(sim.stats.watchdogBites).toBe(bites);
  });
});

describe("a HAL's one timer", () => {
  it('is refused to a scheduler beside the firmware, which runs on', () => {
    const sim = createSimulation(board);
    sim.boot((hal) => startFirmware(hal, board));
    expect(() => createScheduler(sim.hal, ignore)).toThrow(/one timer, and the firmware is using/);
    expect(() => createScheduler({ ...sim.hal }, ignore)).toThrow('one timer');
    expect(sim.command('status').done.ok).toBe(true);
  });

  it('is refused to the firmware and to a second scheduler while a scheduler has it', () => {
    const { sim } = running();
    expect(() => startFirmware(sim.hal, board)).toThrow(/a scheduler is using.*as an app/);
    expect(() => createScheduler(sim.hal, ignore)).toThrow('Add the tasks to that scheduler');
  });

  it('is not shared between two instances of a class', () => {
    class Timer {
      wakeUps = 0;
      nowUs = () => 0;
      feedWatchdog = ignore;
      wakeAfter(): void {
        this.wakeUps++;
      }
    }
    const timers = [new Timer(), new Timer()];
    for (const timer of timers) createScheduler(timer, ignore);
    expect(timers.map(({ wakeUps }) => wakeUps)).toEqual([1, 1]);
  });
});
