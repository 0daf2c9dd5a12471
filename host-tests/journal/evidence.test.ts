// The whole firmware on a simulated board: what is left in the journal after the power has gone.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { demo, events, listed, oneChip, standalone, start } from '../firmware/rig.js';

const RAILS = `
rails:
  core: { input: VMON1, nominal: 1.0 V, under: 5 %, over: 5 % }
  vin: { input: HVMON, nominal: 12 V, under: 10.8 V, warnUnder: 11.4 V }
`;
const board = oneChip(RAILS);

function dip(sim, millivolts, forMs = 50, name = 'core') {
  sim.rail(name).force(millivolts);
  sim.run(forMs);
  sim.rail(name).release();
  sim.run(50);
}

function afterChatter(millivolts = 944) {
  const sim = start(board);
  for (let i = 0; i < 12; i++) dip(sim, millivolts);
  return sim;
}

/** Pulls the plug, and gives the alarms that are stored with a snapshot, and their last samples. */
function alarmsAfterLoss(sim) {
  sim.after(10, () => sim.board.rails.forEach(({ name }) => sim.rail(name).release()));
  sim.powerCycle(100);
  const parts = listed(sim, 'snapshots');
  return listed(sim, 'events').flatMap((alarm) => {
    const samples = parts.filter((part) => part.alarm === alarm.seq).flatMap((it) => it.samples);
    const own = samples.find(([name]) => name === alarm.name);
    return own ? [{ ...alarm, lastSample: own.at(-1) }] : [];
  });
}

describe('after harmless chatter, a loss of power does not take', () => {
  it.each([
    ['a collapse', 944, 300, 60],
    ['a spike', 1056, 1300, 60],
    ['a slight dip of one second', 944, 942, 1000],
  ])('%s', (_, chatter, millivolts, forMs) => {
    const sim = afterChatter(chatter);
    sim.rail('core').force(millivolts);
    sim.run(forMs);
    const alarms = alarmsAfterLoss(sim);
    expect(alarms.slice(3)).toMatchObject([{ boot: 1, millivolts, lastSample: millivolts }]);
    const ofThatLife = listed(sim, 'events').filter(({ boot }) => boot === 1);
    expect(ofThatLife.at(-1).seq).toBe(alarms[3].seq);
  });

  it('a collapse that begins as one more slight dip', () => {
    const sim = afterChatter();
    sim.rail('core').force(944);
    sim.run(100);
    sim.rail('core').force(300);
    sim.run(60);
    const { seq, sinceMs } = events(sim, 'alarm').at(-1);
    expect(alarmsAfterLoss(sim).slice(3)).toMatchObject([
      { millivolts: 300, lastSample: 300, printedAs: seq, sinceMs },
    ]);
  });
});

it('keeps the value, time and snapshot of each of twelve dips ten minutes apart', () => {
  const sim = start(
    compileBoard(`
period: 1 s
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60, writeProtectPin: 4 } }
${RAILS}`),
  );
  for (let i = 0; i < 12; i++) {
    sim.rail('core').force(940 - 2 * i);
    sim.runUntil(() => events(sim, 'alarm').length > i, 2000);
    sim.rail('core').release();
    sim.run(600_000);
  }
  const live = events(sim, 'alarm');
  expect(live.map((alarm) => alarm.millivolts)).toEqual(live.map((_, i) => 940 - 2 * i));
  expect(live).toHaveLength(12);
  expect(alarmsAfterLoss(sim)).toMatchObject(live);
});

it('gives each of five rails that fall together its snapshot', () => {
  const sim = start(demo);
  const names = demo.rails.slice(0, 5).map(({ name }) => name);
  for (const name of names) sim.rail(name).force(0);
  sim.run(1000);
  expect(alarmsAfterLoss(sim).map(({ name }) => name)).toEqual(expect.arrayContaining(names));
});

it('gives folded warnings their worst value, also one that came after the warning', () => {
  const sim = start(board);
  for (let i = 0; i < 4; i++) dip(sim, 11_300, 50, 'vin');
  sim.rail('vin').force(11_300);
  sim.run(50);
  dip(sim, 10_900, 50, 'vin');
  dip(sim, 11_200, 50, 'vin');
  const folded = listed(sim, 'events').filter(({ kind, count }) => kind === 'warning' && count);
  expect(folded).toMatchObject([{ count: 3, millivolts: expect.closeTo(10_900, -2) }]);
});

it('keeps what came before 200 restarts, in each of which the board powers up', () => {
  const sim = start(standalone, { settleMs: 500 });
  sim.temperature('ambient').force(70_000);
  sim.run(1000);
  sim.temperature('ambient').release();
  sim.run(1000);
  const before = listed(sim, 'events');
  for (let i = 0; i < 200; i++) {
    const from = sim.lines.length;
    sim.powerCycle(20);
    // The command skips the wait that follows such a run of losses.
    sim.after(100, () => sim.type('power on\n'));
    sim.runUntil(() => sim.lines.slice(from).some((line) => line.state === 'on'), 1000);
    sim.run(80);
  }
  const after = listed(sim, 'events');
  expect(sim.flash.erases).toBeGreaterThan(8);
  expect(before).toContainEqual(expect.objectContaining({ kind: 'alarm', name: 'ambient' }));
  expect(after.slice(0, before.length)).toEqual(before);
  expect(after.filter(({ kind }) => kind === 'boot')[1].boot).toBe(2);
  expect(after.findLast(({ kind }) => kind === 'power')).toMatchObject({ boot: 201, state: 'on' });
});

it('claims no order that is false when the input falls 2 ms ahead of a rail', () => {
  const firsts = new Set();
  for (let phase = 0; phase < 20; phase++) {
    const sim = start(board);
    sim.run(phase / 2);
    sim.rail('vin').force(9000);
    sim.after(2, () => sim.rail('core').force(500));
    sim.run(100);
    const alarms = events(sim, 'alarm');
    const [core, vin] = ['core', 'vin'].map((name) => alarms.find((it) => it.name === name));
    firsts.add(alarms[0].name);
    expect(vin.sinceMs).toBeLessThanOrEqual(core.uptimeMs);

    // If the rail's snapshot still has the input at 12 V, it shows that sample to be no newer.
    const [part] = listed(sim, `snapshots ${core.seq}`);
    const at = part.samples.findIndex(([name]) => name === 'vin');
    const sampledMs = core.uptimeMs - part.ageMs[at];
    expect(part.ageMs).toHaveLength(part.samples.length);
    if (part.samples[at].at(-1) < 10_800) expect(sampledMs).toBeGreaterThanOrEqual(vin.sinceMs);
    else expect([0, 1]).toContain(vin.sinceMs - sampledMs);
  }
  expect(firsts).toEqual(new Set(['core', 'vin']));
});

describe('time', () => {
  const NOON = 1_768_478_400_000;
  const tell = (sim, offMs = 0) =>
    sim.command(`time ${NOON + Math.round(sim.nowUs / 1000) + offMs}`);
  const clocks = (sim) => listed(sim, 'events').filter(({ kind }) => kind === 'clock');

  it('is stored once for each boot, before the answer', () => {
    const sim = start(board);
    expect(sim.command(`time ${NOON}`).done.ok).toBe(true);
    sim.restart();
    for (const offMs of [0, 400, -400]) {
      sim.run(2000);
      expect(tell(sim, offMs).done.ok).toBe(true);
    }
    expect(clocks(sim)).toMatchObject([{ boot: 1, epochMs: NOON }, { boot: 2 }]);
  });

  it('is stored again each time that the clock has drifted, and never folded', () => {
    const sim = start(board);
    const offsets = [0, 2000, 4000, 0, -2000, 60_000];
    for (const offMs of offsets) tell(sim, offMs);
    const bootTimes = clocks(sim).map(({ epochMs, uptimeMs }) => epochMs - uptimeMs);
    expect(bootTimes.map((ms) => ms - bootTimes[0])).toEqual(
      offsets.map((offMs) => expect.closeTo(offMs, -2)),
    );
  });

  it('refuses all but 13 digits, and is in the help', () => {
    const sim = start(board);
    const bad = [
      '1768478400',
      `${NOON}0`,
      '-768478400000',
      '0768478400000',
      '1768478400.00',
      'now',
    ];
    for (const word of bad) {
      expect(sim.command(`time ${word}`).done).toMatchObject({
        error: 'bad-number',
        message: expect.stringContaining('13 digits'),
      });
    }
    for (const line of ['time', `time ${NOON} ms`])
      expect(sim.command(line).done.error).toBe('usage');
    expect(clocks(sim)).toEqual([]);
    expect(sim.command('help').rows.map((row) => row.usage)).toContain('time EPOCH_MS');
  });
});
