import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { boardOnPort, eventually, hasTerminal, railkeeper, scratchFolder, start } from './bench.js';

test.runIf(process.platform === 'linux')(
  'a command that cannot be ended keeps no rail at its margin',
  async () => {
    const groups = new Set<number>();
    const spy = vi.spyOn(process, 'kill').mockImplementation((pid) => !!groups.add(pid));
    onTestFinished(() => {
      spy.mockRestore();
      process.kill([...groups][0], 'SIGKILL');
    });
    const run = '[ $RAILKEEPER_STEP != low ] || sleep 600';
    const { code, out } = await railkeeper(
      'margin-test',
      'core',
      '--run',
      run,
      '--run-timeout',
      '2s',
      '--sim',
      'demo',
    );
    expect([code, out]).toEqual([
      4,
      expect.stringMatching(/low .*could not be ended[^]*nominal .*pass/),
    ]);
  },
);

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
    const junit = join(scratchFolder(), 'unit.xml');
    const run = start([
      'margin-test',
      'core',
      '--hold',
      '5s',
      '--junit',
      junit,
      '--port',
      port.path,
    ]);
    await atLowMargin(sim);
    run.child.kill('SIGKILL');
    await run.exit;
    expect(port.heard).not.toContain('off');
    expect(readFileSync(junit, 'utf8')).toMatch(/errors="1"[^]*may have been left at a margin/);
    expect(sim.runUntil(() => sim.setpointMillivolts('core') === 1000, 21_000)).toBe(true);
  });

  test("SIGTERM during the user's command, with nobody reading, ends that and puts the rails back", async () => {
    const { sim, port } = await boardOnPort();
    const [started, ended] = ['started', 'ended'].map((name) => join(scratchFolder(), name));
    const command = `trap 'touch ${ended}; exit' TERM; touch ${started}; while :; do echo busy; sleep 0.1; done`;
    const run = start([
      'margin-test',
      '--all',
      '--together',
      '--run',
      command,
      '--run-timeout',
      '10min',
      '--port',
      port.path,
    ]);
    run.child.stdout.destroy();
    run.child.stderr.destroy();
    await eventually(() => expect(existsSync(started)).toBe(true));
    run.child.kill('SIGTERM');
    expect([await run.exit, existsSync(ended)]).toEqual([130, true]);
    expect(['core', 'ddr'].map((rail) => sim.setpointMillivolts(rail))).toEqual([1000, 1500]);
  });

  test('a second signal ends the program at once, which names the rail that it leaves', async () => {
    const { sim, port, wire } = await boardOnPort();
    const run = start(['margin-test', 'core', '--hold', '10min', '--port', port.path]);
    await atLowMargin(sim);
    wire.filter = () => '';
    await eventually(() => {
      run.child.kill('SIGINT');
      expect(run.child.exitCode).not.toBeNull();
    });
    expect([await run.exit, run.out]).toEqual([130, '']);
    expect(run.err).toContain('core may still be at a margin');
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
