import { describe, expect, test } from 'vitest';
import { boardOnPort, eventually, hasTerminal, railkeeper, start } from './bench.js';

describe.runIf(hasTerminal)('through a pseudo-terminal (needs python3)', () => {
  const atLowMargin = (sim) => eventually(() => expect(sim.setpointMillivolts('core')).toBe(970));

  test('a board that is at fault already is not moved', async () => {
    const { sim, port } = await boardOnPort();
    sim.rail('aux').force(1500);
    sim.run(200);
    expect(await railkeeper('margin-test', 'core', '--port', port.path)).toMatchObject({
      code: 1,
      err: expect.stringContaining('aux is under'),
    });
    expect(port.heard).not.toContain('margin');
  });

  test('Ctrl-C on the terminal puts the rail back before the program ends', async () => {
    const { sim, port } = await boardOnPort();
    const run = start(['margin-test', '--all', '--hold', '10min', '--port', port.path], {
      terminal: true,
      env: { NO_COLOR: '1' },
    });
    await eventually(() => expect(run.out).toContain('core low (rail 1 of 2)'));
    await atLowMargin(sim);
    run.child.stdin.write('\x03');
    expect(await run.exit).toBe(130);
    expect(sim.setpointMillivolts('core')).toBe(1000);
    expect(run.out).toMatch(/core +low .*stopped[^]*core +nominal .*pass[^]*STOPPED/);
    expect(port.heard).not.toMatch(/margin (ddr|core \+)/);
  });

  test('when the host is killed, the firmware puts the rail back', async () => {
    const { sim, port } = await boardOnPort();
    const run = start(['margin-test', 'core', '--hold', '5s', '--port', port.path]);
    await atLowMargin(sim);
    run.child.kill('SIGKILL');
    await run.exit;
    expect(port.heard).not.toContain('off');
    expect(sim.runUntil(() => sim.setpointMillivolts('core') === 1000, 21_000)).toBe(true);
  });

  test('a cable that is pulled and put back fails the test, and the rail is restored', async () => {
    const { sim, port } = await boardOnPort();
    const result = railkeeper(
      'margin-test',
      'core',
      '--low',
      '3%',
      '--hold',
      '10min',
      '--port',
      port.path,
    );
    await atLowMargin(sim);
    await port.pull();
    await port.plug();
    expect(await result).toMatchObject({
      code: 3,
      out: expect.stringMatching(/low .*fail .*disconnected[^]*nominal .*pass[^]*FAIL/),
    });
    expect(sim.setpointMillivolts('core')).toBe(1000);
  });
});
