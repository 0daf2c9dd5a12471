import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../../tools/board/compile.js';
import { CORE, demo, events, exampleText, oneChip, reading, standalone, start } from '../rig.js';

const dones = (sim) => sim.lines.filter((line) => line.type === 'done');

function typed(...pieces) {
  const sim = start();
  for (const piece of pieces) {
    sim.type(piece);
    sim.run(1);
  }
  sim.run(1500);
  return sim;
}

describe('console input', () => {
  it('takes CR, LF or both, in pieces of any size, and ignores empty lines', () => {
    const sim = typed('stats\rhe', 'l', 'p\nstatus core\r', '\n\r\n   \n\tSTATUS\t Core \n');
    expect(dones(sim).map((done) => [done.command, done.ok])).toEqual([
      ['stats', true],
      ['help', true],
      ['status', true],
      ['status', true],
    ]);
  });

  it('takes backspace, delete, and Ctrl-U for the whole line', () => {
    const sim = typed('\b\bvid core 1.4\b\b\x7f0.95V\n', 'vid core 1V\x15status core\n');
    expect(dones(sim)).toMatchObject([{ millivolts: 950 }, { command: 'status', ok: true }]);
  });

  it('takes 256 characters and refuses 257, changing nothing', () => {
    const line = (length) => 'vid core 0.95V'.padEnd(length) + '\n';
    const sim = typed(line(257), line(10_000));
    expect(dones(sim)).toMatchObject(Array(2).fill({ command: 'vid', error: 'line-too-long' }));
    expect(sim.chip('u1').configWrites).toEqual([]);
    expect(dones(typed(line(256)))[0].ok).toBe(true);
    expect(dones(typed(line(258).replace('\n', '\b\b\n')))[0].ok).toBe(true);
  });

  it('lets no line noise pass for a number', () => {
    expect(dones(typed('vid core 0.9\u00005V\n'))[0].error).toBe('bad-number');
  });

  it.each(['launch', 'constructor', '__proto__', '{"a":1}', 'é"\\'])('refuses "%s"', (command) => {
    expect(dones(typed(command + '\n'))).toMatchObject([{ ok: false, error: 'unknown-command' }]);
  });

  it('answers every one of more commands than it can hold, in order', () => {
    const sim = typed('vid core 0.92V\n' + 'peaks reset\n'.repeat(50));
    const answers = dones(sim).map((done) => done.error ?? 'ok');
    expect(answers).toEqual([...Array(1 + 32).fill('ok'), ...Array(18).fill('busy')]);
  });

  it('answers any line with exactly one done, and moves a rail only for a valid move', () => {
    const word = fc.oneof(
      fc.constantFrom(
        ...'vid margin status faults events tag config output power clear volatile doctor'.split(
          ' ',
        ),
        ...'core u1 u2 fan code write off on 0.95V -3% 1e9 0x 010 NaN 99999999999999999999 .'.split(
          ' ',
        ),
      ),
      fc.string({ unit: 'binary', maxLength: 6 }).map((text) => text.replace(/\p{Cc}/gu, '\0')),
    );
    for (const board of [demo, standalone]) {
      const sim = start(board, { settleMs: 500 });
      const property = fc.property(fc.array(word, { minLength: 1, maxLength: 5 }), (words) => {
        fc.pre(/[^ ]/.test(words.join(' ')));
        const [count, setpoint] = [dones(sim).length, sim.setpointMillivolts('core')];
        const { done } = sim.command(words.join(' '));
        expect(dones(sim)).toHaveLength(count + 1);
        expect(done.ok || (done.error && done.message)).toBeTruthy();
        if (!done.ok) expect(sim.setpointMillivolts('core')).toBe(setpoint);
      });
      fc.assert(property, { seed: 5, numRuns: 400 });
      expect(events(sim, 'task')).toEqual([]);
    }
  });

  it('prints only JSON lines, whatever bytes come in', () => {
    const sim = start();
    const property = fc.property(fc.uint8Array({ maxLength: 400 }), (bytes) => {
      sim.type(String.fromCharCode(...bytes));
      sim.run(30);
    });
    fc.assert(property, { seed: 6, numRuns: 200 });
    sim.type('\n');
    sim.run(1000);
    expect(sim.output.length).toBeGreaterThan(5);
    for (const { text } of sim.output) expect(JSON.parse(text).type).toBeTypeOf('string');
    expect(sim.command('status core').done.ok).toBe(true);
  });
});

describe('console output', () => {
  it('has the shapes of the fixed interface', () => {
    const sim = start();
    sim.rail('core').force(884);
    sim.run(100);
    expect(sim.output.at(-1).text).toMatch(
      /^{"type":"event","seq":2,"boot":1,"uptimeMs":\d+,"kind":"alarm","name":"core","state":"under","millivolts":884,"limit":950,"sinceMs":\d+,"n":2,"crc":"[0-9a-f]{8}"}$/,
    );
    expect(sim.command('vid core 1.4V').done).toEqual({
      type: 'done',
      command: 'vid',
      ok: false,
      error: 'out-of-range',
      message: 'core allows 920-1080 mV',
    });
  });

  it('never holds up supervision, and counts what it drops', () => {
    const sim = start(demo, { logTransfers: true });
    sim.blockConsole(true);
    sim.type('status\n');
    for (let flap = 0; flap < 100; flap++) {
      sim.rail('aux').force(flap % 2 ? 1800 : 1500);
      sim.run(30);
    }
    const reads = sim.transfers.filter(({ written }) => written.join() === '81,0,0');
    expect(reads.length).toBeGreaterThan(2 * 300);
    sim.blockConsole(false);
    sim.run(2000);
    const dropped = sim.lines.filter((line) => line.type === 'dropped');
    const count = dropped.reduce((sum, line) => sum + line.count, 0);
    expect(count).toBeGreaterThan(0);
    expect(events(sim, 'alarm', 'clear').length + count).toBe(100);
    expect(sim.lines.filter((line) => line.type === 'reading')).toHaveLength(19);
    expect(sim.command('stats').done.dropped).toBe(count);
  });

  it('finishes a command in a flood of events', () => {
    const sim = start();
    const flap = (low) => {
      for (const name of ['aux', 'phy', 'serdes', 'ddr_vtt']) {
        if (low) sim.rail(name).force(300);
        else sim.rail(name).release();
      }
      sim.after(15, () => flap(!low));
    };
    flap(true);
    sim.run(1000);
    expect(sim.command('status', 3000).rows).toHaveLength(19);
  });

  it('tells who the device is, with the name as the board file has it', () => {
    const board = compileBoard(exampleText('demo').replace('name: demo', 'name: Carte "été" №1'));
    const { rows, done } = start(board).command('info');
    const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
    expect(done).toMatchObject({ product: 'railkeeper', version, board: 'Carte "été" №1' });
    expect(rows.find((row) => row.name === 'core')).toMatchObject({
      chip: 'u1',
      input: 'VMON1',
      under: 950,
      over: 1050,
      trimMin: 920,
    });
  });

  it('lists the tasks in stats', () => {
    const tasks = start()
      .command('stats')
      .rows.filter((row) => row.type === 'task');
    expect(tasks.map((task) => task.name).join()).toBe(
      'scan,config,health,journal,harvest,console',
    );
    for (const task of tasks) expect(task.runs).toBeGreaterThan(0);
  });

  it('helps with the commands of the board, and says why it lacks another', () => {
    const sim = start();
    const usages = sim.command('help').rows.map((row) => row.usage.split(' ')[0]);
    expect(usages).toContain('vid');
    expect(usages).not.toContain('power');
    expect(sim.command('power on').done.error).toBe('unsupported');
  });

  it('shows the live registers, the EEPROM and the signature', () => {
    const signature = [1, 2, 3, 4, 5, 6, 7, 8];
    const sim = start(demo, { chips: { u1: { signature } } });
    sim.command('vid core 0.95V');
    const [row] = sim.command('config u1').rows;
    const hex = (bytes, length) => Buffer.from(bytes).subarray(0, length).toString('hex');
    expect(row.live).toBe(hex(sim.chip('u1').registers.live, 0x65));
    expect(row.eeprom).toBe(hex(sim.chip('u1').eeprom, 0x67));
    expect([row.live.substr(24, 2), row.eeprom.substr(24, 2)]).toEqual(['db', 'f4']);
    expect(row.signature).toBe('0102030405060708');
  });

  it("shows the chip's own average of each current", () => {
    const board = oneChip(
      `currents:
  high: { input: HIMON, shunt: 5 mOhm, nominal: 2 A, over: 3.5 A }
  low: { input: IMON1, shunt: 5 mOhm, nominal: 1 A, over: 3.5 A }`,
      'currentAveraging: 2 ms',
    );
    const sim = start(board, { logTransfers: true, settleMs: 500 });
    // Figure 54 and Table 76.
    expect(sim.transfers.map(({ written }) => written)).toContainEqual([0x51, 0x03, 0x25]);
    expect(reading(sim, 'high').average).toBeCloseTo(2000, -2);
    expect(reading(sim, 'low').average).toBeCloseTo(1000, -2);
  });
});

describe('doctor', () => {
  const findings = (sim, check) =>
    sim
      .command('doctor')
      .rows.filter((row) => (check ? row.check === check : /warn|fail/.test(row.result)))
      .map((row) => `${row.name}: ${row.message}`);

  it('passes a healthy board, and changes nothing on it', () => {
    const sim = start();
    expect(findings(sim)).toEqual([]);
    expect(findings(sim, 'gpio1')).toEqual(['u1: follows pin 4', 'u2: follows pin 4']);
    sim.run(500);
    expect(sim.chips.flatMap((chip) => chip.configWrites)).toEqual([]);
    expect([sim.chip('u1').armed, events(sim).length]).toEqual([true, 1]);
  });

  it.each([
    [{ absent: true }, /no-answer at 0x60/],
    [{ safeState: true }, /only the FPGA/],
    [{ protection: 'locked' }, /locked/],
    [{ protection: 'none' }, /any master/],
    [{ eeprom: { 0x62: 0x54 } }, /GPIO1 is an output/],
  ])('names what is wrong with %j', (u1, message) => {
    expect(findings(start(oneChip(CORE), { chips: { u1 } }))[0]).toMatch(message);
  });

  it('finds GPIO1 tied high', () => {
    const sim = start(oneChip(CORE), { before: (sim) => sim.chip('u1').pullHigh('GPIO1', true) });
    expect(findings(sim)).toEqual(['u1: high with pin 4 high, high with it low']);
  });

  it.each([
    [false, ['bits 3:0, number of records', '0x30', 'low byte first']],
    [true, ['bits 7:4, last row', '0x00', 'high byte first']],
  ])('tells which reading the chip follows (the other one: %s)', (other, expected) => {
    const names = ['countInHighBits', 'countIsLastRow', 'rearmReadsZero', 'setpointHighFirst'];
    const sim = start(oneChip(CORE), {
      readings: Object.fromEntries(names.map((n) => [n, other])),
    });
    for (const userByte of [1, 2, 3]) {
      sim.triggerFault(userByte);
      sim.run(150);
    }
    sim.command('vid core 0.99V');
    expect(findings(sim, 'data-sheet').map((text) => text.split(': ')[2])).toEqual(expected);
  });
});
