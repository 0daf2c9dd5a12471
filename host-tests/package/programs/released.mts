// The ways in which a test could use the simulator's lines while they had no types of their own.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { compileBoard, startFirmware, type EventLine, type Line } from 'railkeeper';
import { createSimulation, type ConsoleLine, type OutputLine, type Reply } from 'railkeeper/sim';

const board = compileBoard(readFileSync('examples/board.yaml', 'utf8'));
const sim = createSimulation(board);
const heard: ConsoleLine[] = [];
sim.onLine((line: ConsoleLine) => heard.push(line));
sim.boot((hal) => startFirmware(hal, board));
sim.run(500);
sim.temperature('asic').force(105_000);
sim.run(1000);

const field = (line: ConsoleLine, name: string): unknown => line[name];
const first = (kind: string): ConsoleLine | undefined => sim.lines.find((it) => it.kind === kind);
const alarm = first('alarm');
assert.ok(alarm && sim.lines.includes(alarm) && sim.lines.indexOf(alarm) > 0);
assert.equal(field(alarm, 'name'), 'asic');
assert.deepEqual(heard, sim.lines);
assert.ok(sim.lines.some((line) => line.kind === 'alarm' || line.type === 'record'));
assert.ok(sim.lines.some(({ kind, name, boot }) => kind === 'alarm' && name && boot === 1));
assert.ok(sim.lines.every((line) => line.type !== 'event' || line['raw'] === undefined));

const reply: Reply = sim.command('status');
const { rows, done }: { rows: ConsoleLine[]; done: ConsoleLine } = reply;
assert.ok(done.ok === true && reply.done.error === undefined && reply.done.seq === undefined);
assert.ok((reply.rows[0].millivolts as number) > 900 && Number(rows[0].ageMs) < 1000);
assert.ok((reply.rows[0].name as string).length > 0);
for (const unit of ['millivolts', 'milliamps'] as const) assert.ok(reply.rows[0][unit] !== null);

const events = sim.lines.filter((line) => line.type === 'event') as unknown as EventLine[];
const own: Line = { ...events[0], kind: String('a kind of my own') };
const made: ConsoleLine = { type: 'mine', anything: 1 };
const output: OutputLine[] = sim.output;
assert.ok(own.type !== made.type && output.some(({ line }) => line?.state === 'over'));

// A restart on the same HAL.
startFirmware(sim.hal, board);
sim.run(500);
assert.equal(sim.command('info').done.boot, 2);
console.log('ran');
