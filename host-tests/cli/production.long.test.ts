/** The margin test as a production line uses it. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { bootSimulation, openSimulated } from '../../tools/device/simulated.js';
import { eventually, railkeeper, scratchFolder } from './bench.js';

let sim;
let pace;
vi.mock('../../tools/device/serial.js', () => ({
  openSerial: () => openSimulated(sim, { pace }),
}));

const demo = await findBoard('demo');
const UNIT = '02:00:00:00:00:01';
const setpoints = () => ['core', 'ddr'].map((rail) => sim.setpointMillivolts(rail));
const isRunning = (pid) =>
  existsSync(`/proc/${pid}`) && !/\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));

/** `onMargin` hears each answer to a `margin` command, with its number from 1. */
async function marginTest(args, onMargin = undefined, before = undefined) {
  sim = bootSimulation(demo);
  sim.run(500);
  before?.();
  pace = args.includes('--run') ? 'real' : 'virtual';
  let count = 0;
  sim.onLine((line) => line.type === 'done' && line.command === 'margin' && onMargin?.(++count));
  const junit = join(scratchFolder(), 'unit.xml');
  const result = await railkeeper(
    'margin-test',
    '--hold',
    '100ms',
    '--junit',
    junit,
    '--port',
    'unit',
    ...args,
  );
  const lines = args.includes('--json')
    ? result.out
        .trim()
        .split('\n')
        .map((it) => JSON.parse(it))
    : [];
  const steps = lines.filter(({ type }) => type === 'margin');
  const results = steps.map((step) => `${step.rail} ${step.step} ${step.result}`);
  return { ...result, steps, results, done: lines[steps.length], xml: readFileSync(junit, 'utf8') };
}

test('each row of the JSON and the CSV says which unit, when and against what', async () => {
  const facts = { unitId: UNIT, fingerprint: demo.tables.fingerprint, tolerancePercent: 2 };
  const before = new Date().toISOString();
  const { steps, done } = await marginTest(['core', '--tolerance', '2%', '--json']);
  for (const line of [...steps, done]) {
    expect(line).toMatchObject(facts);
    expect(line.time >= before && line.time <= new Date().toISOString()).toBe(true);
  }
  const [heading, low] = (await marginTest(['core', '--csv'])).out.split('\n');
  expect(heading).toBe(
    'rail,step,percent,result,setpointMillivolts,minMillivolts,maxMillivolts,problem,wildSamples,unitId,time,fingerprint,tolerancePercent,exitCode',
  );
  expect(low).toMatch(
    new RegExp(`^core,low,-3,pass,970,\\d+,\\d+,,0,${UNIT},20.*Z,${facts.fingerprint},1.5,$`),
  );
});

describe('with --together', () => {
  test('the rails are low at once and high at once, and never on opposite sides', async () => {
    const seen = [];
    const { code, results, xml } = await marginTest(['--all', '--together', '--json'], () =>
      seen.push(setpoints().join()),
    );
    expect(seen).toEqual([
      '970,1500',
      '970,1456',
      '1000,1456',
      '1000,1500',
      '1030,1500',
      '1030,1546',
      '1000,1546',
      '1000,1500',
    ]);
    expect([code, results.filter((it) => it.endsWith('pass')).length]).toEqual([0, 6]);
    expect(xml).toMatch(
      /<testsuite name="margin-test" tests="6" failures="0" errors="0" skipped="0" timestamp="20/,
    );
    expect(xml).toContain(`<property name="unitId" value="${UNIT}"/>`);
  });

  test('a rail that does not arrive fails, no other passes that corner, and all go back', async () => {
    const { code, results, xml } = await marginTest(['--all', '--together', '--json'], (count) => {
      if (count === 1) sim.chip('u2').fpga.enableLoop(1, false);
      if (count === 2) sim.chip('u2').fpga.enableLoop(1, true);
    });
    expect([code, ...results.slice(0, 2)]).toEqual([4, 'core low stopped', 'ddr low fail']);
    expect(setpoints()).toEqual([1000, 1500]);
    expect(xml).toMatch(/name="ddr low -3 %">\n<failure message="ddr stays at/);
  });
});

test('a margin that ends early fails its step, however wide the tolerance', async () => {
  const { steps } = await marginTest(
    ['core', '--hold', '1s', '--tolerance', '10%', '--json'],
    (count) => {
      if (count === 1) sim.after(300, () => sim.type('margin core off\n'));
    },
  );
  expect(steps[0]).toMatchObject({
    result: 'fail',
    problem: 'the setpoint has changed to 1.000 V',
  });
});

describe.skipIf(process.platform !== 'linux')("the user's command", () => {
  test('runs at each corner, keeps out of the JSON, and fails the step with its exit code', async () => {
    const run = `printf '%s <&\\001\\n' "$RAILKEEPER_STEP $RAILKEEPER_PERCENT $RAILKEEPER_RAILS $RAILKEEPER_UNIT"; [ $RAILKEEPER_STEP != high ] || exit 7`;
    const { code, steps, err, xml } = await marginTest([
      '--all',
      '--together',
      '--run',
      run,
      '--json',
    ]);
    expect([code, ...steps.map((it) => `${it.result} ${it.exitCode}`)]).toEqual([
      4,
      'pass 0',
      'pass 0',
      'fail 7',
      'fail 7',
      'pass 0',
      'pass 0',
    ]);
    expect(err).toContain(`low -3 core,ddr ${UNIT}`);
    expect(xml).toContain('<failure message="the command exited with 7"/>');
    expect(xml).toContain(`high 3 core,ddr ${UNIT} &lt;&amp;\\x01`);
  });

  test('has the corner held and watched until it ends, and is ended by a fault of the board', async () => {
    const run = '[ $RAILKEEPER_STEP != low ] || sleep 600';
    const { steps } = await marginTest(['core', '--run', run, '--json'], (count) => {
      if (count === 1) sim.after(400, () => sim.rail('aux').force(1500));
      if (count === 2) sim.rail('aux').release();
    });
    expect(steps[0]).toMatchObject({ result: 'fail', problem: expect.stringContaining('aux') });
    expect(steps[0].exitCode).toBeUndefined();
  });

  test('that hangs is killed with its children, though it ignores SIGTERM, and the rails go back', async () => {
    const file = join(scratchFolder(), 'pid');
    const run = `[ $RAILKEEPER_STEP != high ] || { trap '' TERM; sleep 600 & echo $! > ${file}; wait; }`;
    const { code, steps } = await marginTest([
      'core',
      '--run',
      run,
      '--run-timeout',
      '1s',
      '--json',
    ]);
    expect([code, steps[1].problem, ...setpoints()]).toEqual([
      4,
      'the command did not end within 1 s',
      1000,
      1500,
    ]);
    await eventually(() => expect(isRunning(readFileSync(file, 'utf8').trim())).toBe(false));
  });

  test('may not be empty', async () => {
    expect((await railkeeper('margin-test', 'core', '--run', ' ', '--sim', 'demo')).code).toBe(2);
  });
});

test('a margin that is too small to move the rail does not pass', async () => {
  const { code, results } = await marginTest(['core', '--by', '0.03%', '--json']);
  expect([code, ...results]).toEqual([
    1,
    'core low refused',
    'core high refused',
    'core nominal pass',
  ]);
});

test('a rail that a killed test has left at its margin is tested round its own setpoint', async () => {
  const { code, steps } = await marginTest(['core', '--json'], undefined, () =>
    sim.command('margin core -3%'),
  );
  expect([code, ...steps.map((step) => step.setpointMillivolts)]).toEqual([0, 970, 1030, 1000]);
});

describe('a rail that may not be back', () => {
  test('is named when a unit that cannot save has taken the margin for its setpoint', async () => {
    const { done, steps, err } = await marginTest(
      ['core', '--json'],
      (count) => count === 1 && sim.after(15, () => sim.restart()),
      () => (sim.flash.onOperation = ({ kind }) => (kind === 'read' ? undefined : 'silent')),
    );
    expect(steps[0].problem).toContain('could not save the margin');
    expect([done.unrestored, setpoints()[0]]).toEqual([['core'], 970]);
    expect(err).toContain(
      'core is set to 0.970 V, and was found at 1.000 V. Put it back with vid.',
    );
  });

  test('is named in the JSON, on standard error and in the JUnit file, and the firmware puts it back', async () => {
    const { code, done, err, xml } = await marginTest(
      ['--all', '--together', '--json'],
      (count) => {
        if (count === 2) sim.after(50, () => (sim.type = () => {}));
      },
    );
    expect([code, done.result, done.unrestored]).toEqual([3, 'fail', ['core', 'ddr']]);
    const warning = 'ddr may still be at a margin. The firmware ends a margin 26 s after it began.';
    expect(err).toContain(warning);
    expect(xml).toContain(warning);
    expect(sim.runUntil(() => setpoints().join() === '1000,1500', 26_000)).toBe(true);
  });

  test('is not taken for restored when the cable comes back in another unit', async () => {
    const { done, steps } = await marginTest(['core', '--json'], (count) => {
      if (count !== 1) return;
      sim.after(50, () => {
        sim.esp32.options.unitId = 'next';
        sim.restart();
      });
    });
    expect([done.unitId, done.unrestored]).toEqual([UNIT, ['core']]);
    expect(steps[1].problem).toContain('another unit, next');
  });
});

describe('the JUnit file', () => {
  test("never keeps the last unit's pass, when the test is refused or has no board", async () => {
    expect((await marginTest(['core', '--by', '20%'])).xml).toMatch(
      /errors="1"[^]*Nothing was moved/,
    );
    const junit = join(scratchFolder(), 'unit.xml');
    writeFileSync(junit, 'pass');
    await railkeeper('margin-test', 'core', '--junit', junit, '--sim', 'no-such-board');
    expect(readFileSync(junit, 'utf8')).toMatch(/errors="1"[^]*no-such-board/);
  });

  test('that cannot be written stops the test before it begins', async () => {
    const result = await railkeeper(
      'margin-test',
      'core',
      '--junit',
      join(scratchFolder(), 'no/unit.xml'),
      '--sim',
      'demo',
    );
    expect(result).toMatchObject({
      code: 1,
      out: '',
      err: expect.stringContaining('its folder does not exist'),
    });
  });
});
