import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openSerial } from '../../tools/device/index.js';
import {
  boardOnPort,
  cable,
  eventually,
  hasTerminal,
  railkeeper,
  scratchFolder,
  start,
} from './bench.js';

const ROM_BANNER =
  '\xff\x00\xe0ets Jul 29 2019 12:21:46\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13\r\nentry 0x400805e4';
const HEALTHY_CORE = /^core +ok +(0\.99\d|1\.00\d) V +0\.950 to 1\.050 V/m;

test('a port that is missing, or is a file, is named as such and the file is left alone', async () => {
  const path = join(scratchFolder(), 'port');
  expect(await railkeeper('status', '--port', path)).toMatchObject({
    code: 3,
    err: expect.stringContaining('does not exist'),
  });
  writeFileSync(path, 'notes');
  expect(await railkeeper('status', '--port', path)).toMatchObject({
    code: 3,
    err: expect.stringContaining('not a serial port'),
  });
  expect(readFileSync(path, 'utf8')).toBe('notes');
});

describe.runIf(hasTerminal)('through a pseudo-terminal (needs python3)', () => {
  test('vid moves the rail, and status then shows the limits that the device has', async () => {
    const { sim, port } = await boardOnPort();
    expect(await railkeeper('vid', 'CORE', '0.96', 'V', '--port', port.path)).toMatchObject({
      code: 0,
      out: expect.stringContaining('core is set to 0.960 V'),
    });
    expect(sim.setpointMillivolts('core')).toBe(960);
    expect((await railkeeper('status', '--port', port.path)).out).toMatch(
      /^core +ok .* 0\.912 to 1\.008 V/m,
    );
  });

  test('a sagging rail gives exit code 4, and its fault record is decoded by name', async () => {
    const { sim, port } = await boardOnPort();
    sim.rail('ddr').force(1200);
    sim.run(1000);
    expect(await railkeeper('status', '--port', port.path)).toMatchObject({
      code: 4,
      out: expect.stringMatching(/^ddr +under +1\.[12]\d\d V/m),
    });
    expect((await railkeeper('faults', '--port', port.path)).out).toMatch(/u2 +ddr under$/m);
  });

  test('a board that boots while we connect is found behind its boot noise', async () => {
    const { sim, port } = await boardOnPort();
    sim.halt();
    const result = railkeeper('status', '--port', port.path);
    await eventually(() => expect(port.heard).not.toBe(''));
    port.send(`{"type":"reading","name":"co${ROM_BANNER}`);
    sim.restart();
    expect(await result).toMatchObject({ code: 0, out: expect.stringMatching(HEALTHY_CORE) });
  });

  test('a command that someone left half typed is not run', async () => {
    const { sim, port } = await boardOnPort('standalone');
    sim.type('power off');
    expect((await railkeeper('power', '--port', port.path)).out).toBe('Power is on.\n');
    expect(sim.outputIsOn('core_en')).toBe(true);
  });

  test("an earlier host's commands are waited for, and their answers passed over", async () => {
    const { sim, port } = await boardOnPort();
    sim.blockConsole();
    sim.type('info\nevents\nvid core 0.94V\nstatus\n');
    const result = railkeeper('vid', 'core', '1.02V', '--port', port.path);
    await eventually(() => expect(port.heard).not.toBe(''));
    sim.blockConsole(false);
    expect((await result).out).toContain('core is set to 1.020 V');
  });

  test('a reading that lost half a line is asked for again', async () => {
    const { port, wire } = await boardOnPort();
    wire.filter = (text) => {
      if (!port.heard.includes('status')) return text;
      wire.filter = (rest) => rest;
      return text.slice(20);
    };
    expect(await railkeeper('status', '--port', port.path)).toMatchObject({
      code: 0,
      out: expect.stringMatching(HEALTHY_CORE),
      err: expect.stringContaining('damaged'),
    });
  });

  test('a restart in the middle of a move is reported, and the move is not asked for anew', async () => {
    const { sim, port } = await boardOnPort();
    sim.bus().onTransfer = () => {
      if (sim.setpointMillivolts('core') === 1000) return;
      sim.bus().onTransfer = undefined;
      sim.restart();
    };
    expect(await railkeeper('vid', 'core', '0.92V', '--port', port.path)).toMatchObject({
      code: 3,
      out: '',
      err: expect.stringMatching(/restarted.*may have taken effect/),
    });
    expect(new Set(port.heard.match(/@\d+ vid/g)).size).toBe(1);
  });

  test('a silent port and a foreign device each get their own message', async () => {
    const silent = await cable(() => {});
    const foreign = await cable((text, port) => port.send(`${text}\x1b[2J$GPGGA,123519\r\n`));
    const devices = [silent, foreign].map((port) => openSerial(port.path));
    await eventually(() => expect(silent.heard).not.toBe(''));
    expect(devices[0].problem).toMatch(/is silent/);
    await eventually(() => expect(devices[1].problem).toMatch(/does not speak the Railkeeper/));
    await Promise.all(devices.map((device) => device.close()));
  });

  test('a port that is in use says so, and closing it leaves DTR and RTS alone', async () => {
    const { port } = await boardOnPort();
    const descriptor = openSync(port.path, constants.O_RDWR | constants.O_NOCTTY);
    const stty = (setting) =>
      String(execFileSync('stty', [setting], { stdio: [descriptor, 'pipe'] }));
    stty('hupcl');
    const first = openSerial(port.path);
    await first.connected();
    expect((await railkeeper('status', '--port', port.path)).err).toMatch(/in use/);
    await first.close();
    expect(stty('-a')).toContain('-hupcl');
    closeSync(descriptor);
  });

  test('watch reports a pulled cable, goes on when it is back, and ends on Ctrl-C', async () => {
    const { sim, port } = await boardOnPort();
    const watch = start(['watch', 'core', 'aux', '--every', '20ms', '--port', port.path]);
    await eventually(() => expect(watch.out).toMatch(HEALTHY_CORE));
    await port.pull();
    await eventually(() => expect(watch.err).toMatch(/was disconnected/));
    sim.rail('aux').force(1500);
    await port.plug();
    await eventually(() => expect(watch.out).toMatch(/^aux +under/m));
    sim.rail('aux').release();
    await eventually(() => expect(watch.out).toMatch(/clear +aux at/));
    watch.child.kill('SIGINT');
    expect(await watch.exit).toBe(0);
  });
});
