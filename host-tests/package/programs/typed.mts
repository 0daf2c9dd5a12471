// Compiled, and never run. Each `@ts-expect-error` fails the build if its mistake compiles.
import { createScheduler, type Task } from 'railkeeper/scheduler';
import type { EventOf, LineOf, PartModel, Simulation } from 'railkeeper/sim';

declare const sim: Simulation;
const { rows, done } = sim.command('status');
export const millivolts: number | null | undefined = rows[0].millivolts;
export const ok: boolean = done.ok;
export const readings: LineOf<'reading'>[] = rows.filter((row) => row.type === 'reading');
export const alarms: EventOf<'alarm'>[] = sim.lines.filter((line) => line.kind === 'alarm');
export const sides: ('under' | 'over')[] = alarms.map(({ state }) => state);

// @ts-expect-error no line has such a field
sim.lines.filter((line) => line.knid === 'alram');
// @ts-expect-error nor when it is only read
sim.lines.map((line) => line.knid);
// @ts-expect-error no event has such a kind
sim.lines.filter((line) => line.kind === 'alram');
// @ts-expect-error no line has such a type
sim.onLine((line) => line.type === 'evnet');
// @ts-expect-error an alarm is under or over
sim.lines.filter((line) => line.kind === 'alarm' && line.state === 'high');
// @ts-expect-error a voltage is not text
export const text: string = rows[0].millivolts!;

const model: PartModel = { read: ([command]) => (command === 0x8c ? [1, 2] : undefined) };
sim.attach('main', 0x40, model).stretchMs = 2;

const scheduler = createScheduler(sim.hal, (error, task) => console.log(task.length, error));
export const task: Task = scheduler.add({ name: 'tick', step: () => 1000 });
// @ts-expect-error a step returns a time or nothing
scheduler.add({ name: 'tick', step: () => 'soon' });
