import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SimulatedLink } from '../../tools/device/simulated.js';
import { History } from '../../tools/serve/history.js';
import { Journal } from '../../tools/serve/journal.js';
import { timelineRows } from '../../tools/serve/page/rows.js';
import type { FaultView } from '../../tools/serve/views.js';
import { bootBoard, eventually, series, startRig } from './rig.js';

const event = (seq: number, extra = {}) =>
  ({ type: 'event', seq, boot: 1, uptimeMs: seq, kind: 'alarm', ...extra }) as const;

/** What the board itself lists, asked while the host is not listening. */
const journalOf = (simulation) =>
  ['events', 'faults']
    .flatMap((command) => simulation.command(command).rows)
    .sort((a, b) => a.seq - b.seq);

/** The server's own `time` adds one event to what the board had. */
const showsExactly = (view, lines) =>
  eventually(async () =>
    expect((await view()).entries.map(({ line }) => line)).toEqual([
      ...lines,
      expect.objectContaining({ kind: 'clock' }),
    ]),
  );

test('lines in any order, however often repeated, are held once and by seq', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(40)), (seqs) => {
      const journal = new Journal();
      const added = seqs.filter((seq) => journal.add(event(seq), undefined));
      expect(added).toEqual([...new Set(seqs)]);
      expect(journal.entries().map(({ line }) => line.seq)).toEqual(added.sort((a, b) => a - b));
    }),
    { seed: 1 },
  );
});

test('memory is bounded, and a flood of repeats pushes out no record and no first cause', () => {
  const journal = new Journal();
  journal.add({ type: 'record', seq: 0, boot: 1, uptimeMs: 0, chip: 'u1', raw: '' }, undefined);
  journal.add(event(1), undefined);
  for (let seq = 2; seq < 3000; seq++) journal.add(event(seq, { repeat: true }), undefined);
  expect(
    journal
      .entries()
      .map(({ line }) => line.seq)
      .slice(0, 3),
  ).toEqual([0, 1, 2900]);
  for (let seq = 3000; seq < 6000; seq++) journal.add(event(seq), undefined);
  expect(journal.entries()).toHaveLength(1 + 100 + 1000);
  expect(journal.add(event(3000), undefined)).toBe(false);

  const history = new History();
  for (let atMs = 0; atMs < 2000; atMs++) history.add(atMs, []);
  expect(history.after(-1)).toHaveLength(1200);
  expect(history.after(1998).map(({ atMs }) => atMs)).toEqual([1998, 1999]);
});

test('what happened while the cable was out is fetched, and the plots get a gap', async () => {
  const { simulation, cable, view } = await startRig();
  cable.unplug();
  simulation.rail('core').sag(850, 20);
  simulation.run(300);
  simulation.rail('core').release();
  simulation.run(300);
  simulation.restart();
  simulation.run(500);
  const lines = journalOf(simulation);
  expect(lines.map((line) => line.kind ?? line.type)).toEqual(
    expect.arrayContaining(['alarm', 'record', 'clear']),
  );
  cable.plug();
  await showsExactly(view, lines);
  expect((await view()).frames.map(({ samples }) => (samples.length ? '-' : ' ')).join('')).toMatch(
    /^-+ -+$/,
  );
});

test.each([
  ['that the board reports as dropped', 'edit', /^.*(?=,"n":)/, '{"type":"dropped","count":1'],
  ['that the cable lost whole', 'damage', /.*/, ''],
  ['that lost a digit', 'damage', /(?<="millicelsius":)\d/, ''],
])('an alarm %s is fetched from the journal', async (_, how, part, instead) => {
  const { simulation, cable, view } = await startRig();
  await eventually(() =>
    expect(cable.sent.slice(cable.sent.indexOf('faults'))).toContain('status'),
  );
  let lost = '';
  cable[how] = (line) =>
    lost || !line.includes('"kind":"alarm"') ? line : (lost = line).replace(part, instead);
  simulation.temperature('memory').force(99_000);
  await eventually(() => expect(lost).not.toBe(''));
  const alarm = JSON.parse(lost.replace(/,"n":.*/, '}'));
  await eventually(async () =>
    expect((await view()).entries!.map(({ line }) => line)).toContainEqual(alarm),
  );
});

test("another board on the same port does not inherit the first one's journal or plots", async () => {
  const { cable, view } = await startRig({
    before: (simulation) => {
      simulation.rail('core').sag(850, 20);
      simulation.run(300);
    },
  });
  await eventually(() => expect(cable.sent).toContainEqual(expect.stringMatching(/^snapshots/)));
  const other = await bootBoard('standalone');
  const lines = journalOf(other);
  await cable.moveTo(new SimulatedLink(other, 'virtual'));
  await showsExactly(view, lines);
  const { name, channels, frames } = await view();
  expect(name).toBe('standalone');
  expect(new Set(frames.map(({ samples }) => samples.length))).toEqual(new Set([channels.length]));
});

test('a later, bland record is shown after the one that matters', async () => {
  const { view, get } = await startRig({
    before: (simulation) => {
      simulation.rail('core').force(850);
      simulation.run(100);
      simulation.rail('core').release();
      simulation.run(300);
      simulation.triggerFault();
      simulation.run(300);
    },
  });
  await eventually(async () => {
    const newest = (await view()).entries!.findLast(({ line }) => line.type === 'record')!;
    const { records }: FaultView = await get(`/api/boards/0/faults/${newest.id}`);
    const verdicts = records.flatMap(({ channels }) =>
      channels.filter(({ name }) => name === 'core'),
    );
    expect(verdicts.map(({ outside }) => outside)).toEqual([true, false]);
  });
});

test('an alarm and its records lead to one fault view, which outlives the cable', async () => {
  const { simulation, cable, view, get } = await startRig();
  simulation.rail('core').sag(850, 40);
  const find = async (wanted: (line) => boolean): Promise<FaultView> =>
    get(`/api/boards/0/faults/${(await view()).entries!.find(({ line }) => wanted(line))!.id}`);
  await eventually(async () => {
    const fault = await find((line) => line.kind === 'alarm');
    expect(fault.snapshot?.traces).toHaveLength((await view()).channels.length);
    expect(fault.records).toHaveLength(2);
  });
  cable.unplug();

  const fault = await find((line) => line.type === 'record');
  expect(fault).toEqual(await find((line) => line.kind === 'alarm'));
  const core = fault.snapshot!.traces.find(({ name }) => name === 'core')!.values;
  expect(core[0]).toBeGreaterThan(990);
  expect(core.at(-1)).toBeLessThan(950);
  expect(
    fault.records.flatMap(({ channels }) => channels.filter(({ outside }) => outside)),
  ).toEqual([
    { name: 'core', input: 'VMON1', meaning: 'below its trip point (A 0, B 0)', outside: true },
  ]);
});

test('a collapse after some chatter is shown once with its samples, and counted once', async () => {
  const { simulation, view, get, metrics, clock } = await startRig({ boards: ['standalone'] });
  const ddr = simulation.rail('ddr');
  for (let dip = 0; dip < 5; dip++) {
    ddr.force(1400);
    simulation.run(60);
    ddr.release();
    simulation.run(60);
  }
  ddr.force(1400);
  const lateOf = async () => (await view()).entries!.filter(({ line }) => line.printedAs);
  await eventually(async () => {
    const [{ id }] = await lateOf();
    expect((await get(`/api/boards/0/faults/${id}`)).sorted.moved[0].name).toBe('ddr');
  });
  const [{ line: late }] = await lateOf();
  const alarms = (await view()).entries!.filter(({ line }) => line.kind === 'alarm');
  expect(alarms.filter(({ line }) => line.uptimeMs === late.uptimeMs && !line.count)).toHaveLength(
    1,
  );

  ddr.force(900);
  simulation.run(200);
  clock.skewMs += 3_600_000;
  await eventually(async () => expect(await lateOf()).toHaveLength(2));
  await eventually(async () =>
    expect(series(await metrics(), 'alarms_total', 'channel="ddr"')).toBe(6),
  );
});

test("a record that keeps coming has one row in the timeline, and so has each state of its chip's log", async () => {
  const { simulation, view } = await startRig();
  simulation.temperature('fpga').force(100_000);
  simulation.run(8000);
  await eventually(async () => {
    const entries = (await view()).entries!;
    const erases = entries.filter(({ line }) => line.kind === 'log' && line.state === 'erased');
    expect(erases.length).toBeGreaterThan(4);
    const rows = timelineRows(entries);
    expect(rows.filter(({ line }) => line.type === 'record')).toMatchObject([
      { text: expect.stringMatching(/stored \d\d+ fault records/) },
    ]);
    const chips = new Set(erases.map(({ line }) => line.name));
    const shown = rows.filter(({ line }) => line.state === 'erased').map(({ id }) => id);
    expect([shown.length, shown.at(-1)]).toEqual([chips.size, erases.at(-1)!.id]);
  });
});
