/** What the images go through. Each scenario checks its own results, wherever it runs. */
import { expect } from 'vitest';
import type { Simulation } from '../../hal/sim/index.js';
import { frame, unseal } from '../../tools/device/check.js';
import { ok, PATIENCE_MS, refused, restart, until, type Scenario } from './play.js';

const SEQUENCE = ['core_en', 'aux_en', 'io_en'];
const switchedOn = (sim: Simulation) => SEQUENCE.filter((name) => sim.outputIsOn(name));
const latches = (sim: Simulation) => ok(sim, 'power').rows.map((row) => row.name);
const poweredUp = (sim: Simulation, act?: () => void) =>
  until(sim, { kind: 'power', state: 'on' }, act);

export const SCENARIOS: Record<string, Scenario> = {
  'supervises, moves a rail under the guard, harvests a record and loses nothing in a restart': {
    board: 'demo',
    options: { noise: { millivolts: 2, milliamps: 10, millicelsius: 300 } },
    play({ sim }) {
      sim.run(300);
      const { rows } = ok(sim, 'status');
      expect(rows.map((row) => row.state)).toEqual(sim.board.tables.channels.map(() => 'ok'));

      expect(ok(sim, 'vid core 0.98V').done.millivolts).toBe(980);
      expect(sim.setpointMillivolts('core')).toBe(980);
      expect(sim.pinHistory.some((change) => change.pin === 4 && change.high)).toBe(true);
      expect(sim.pinLevel(4)).toBe(false);

      until(sim, { kind: 'alarm', name: 'aux', state: 'under' }, () => sim.rail('aux').sag(1500));
      until(sim, { type: 'record' }, () => sim.triggerFault(0x2a));
      until(sim, { type: 'record' });
      until(sim, { kind: 'clear', name: 'aux' }, () => sim.rail('aux').release());
      const records = ok(sim, 'faults').rows;
      expect(records.map((row) => row.chip).sort()).toEqual(['u1', 'u2']);

      restart(sim);
      expect(ok(sim, 'faults').rows).toEqual(records);
      expect(ok(sim, 'events').rows.map((row) => row.kind)).toContain('alarm');
      expect(ok(sim, 'snapshots').rows.length).toBeGreaterThan(0);
      expect(sim.setpointMillivolts('core')).toBe(980);
      expect(refused(sim, 'power on').error).toBe('unsupported');
    },
  },

  'rides out an absent chip, a stuck bus, drift, a chip reset and a dead trim loop': {
    board: 'demo',
    play({ sim }) {
      sim.run(200);
      until(sim, { kind: 'chip', name: 'u2', state: 'no-answer' }, () => sim.chip('u2').vanish());
      until(sim, { kind: 'chip', name: 'u2', state: 'ready' }, () => sim.chip('u2').reappear());
      sim.bus().stick();
      expect(sim.runUntil(() => !sim.bus().stuck, PATIENCE_MS)).toBe(true);
      until(sim, { kind: 'chip', name: 'u1', state: 'reset' }, () => sim.chip('u1').reset());
      sim.run(200);
      until(sim, { kind: 'gpio1', state: 'high' }, () => sim.chip('u1').pullHigh('GPIO1'));
      // VMON1_Config0, which the board file names through its trips.
      until(sim, { kind: 'drift', name: 'u1' }, () => {
        sim.secondMaster('u1', [0x31, 0x16, 0x00]);
        sim.secondMaster('u1', [0x35]);
        sim.chip('u1').pullHigh('GPIO1', false);
      });
      until(sim, { kind: 'chip', name: 'u2', state: 'safe-state' }, () =>
        sim.chip('u2').enterSafeState(),
      );
      refused(sim, 'vid ddr 1.52V');
      sim.chip('u1').fpga.enableLoop(1, false);
      refused(sim, 'vid core 1.05V');
      expect(sim.setpointMillivolts('core')).toBe(1000);
    },
  },

  "erases the chip's log once it is safe, and turns a page over flash that fails": {
    board: 'demo',
    play({ sim }) {
      sim.run(200);
      sim.flash.failNext('silent');
      for (let fault = 0; fault < 13; fault++) {
        sim.chip('u1').fpga.trigger(fault % 2);
        sim.run(60);
      }
      expect(sim.runUntil(() => sim.chip('u1').erases > 0, PATIENCE_MS)).toBe(true);
      sim.run(200);
      expect(ok(sim, 'faults').rows).toHaveLength(sim.chip('u1').records.length);
      expect(ok(sim, 'stats').done.flashErrors).toBeGreaterThan(0);
    },
  },

  'runs a checked command once, refuses a damaged one, and checks what it prints': {
    board: 'standalone',
    play({ sim }) {
      poweredUp(sim);
      const from = sim.output.length;
      const send = (text: string, fields: object) =>
        until(sim, { ...fields }, () => sim.type(text));
      send(frame(7, 'status'), { type: 'ack', id: 7, accepted: false });
      send(frame(7, 'sync'), { type: 'done', id: 7, ok: true });
      send(frame(8, 'output fan on').replace('on', 'off'), { error: 'damaged' });
      send(frame(8, 'output fan on'), { id: 8, rows: 1, ok: true });
      send(frame(8, 'output fan on'), { id: 8, rows: 1, ok: true });
      send(frame(9, 'info'), { id: 9, ok: true });
      send(`${sim.output.at(-1)!.text}\n${frame(10, 'power off')}`, { id: 10, state: 'off' });
      const printed = sim.output.slice(from);
      expect(printed.filter(({ line }) => line!.kind === 'output')).toHaveLength(1);
      expect(printed.filter(({ text }) => typeof unseal(text) !== 'object')).toHaveLength(1);
    },
  },

  'answers every command, and refuses bad ones': {
    board: 'standalone',
    play({ sim }) {
      poweredUp(sim);
      const commands = [
        ...['status', 'status core', 'info', 'vid core 990mV', 'vid core code 0x08'],
        ...['margin core +1% 30s', 'margin core off', 'output', 'output fan on', 'output fan off'],
        ...['config u1', 'volatile u1', 'tag u2 write 3 00ff8001020304', 'tag u2', 'tag u2 read'],
        ...['tag u2 write 3 01020304050607', 'tag u2 erase', 'doctor', 'peaks reset', 'stats'],
        ...['faults', 'faults 1', 'events', 'events 1', 'snapshots', 'snapshots 1', 'clear'],
        ...['time 1768478400000', 'power off', 'power', 'power on', 'STATUX\bs Core\r'],
      ];
      for (const command of commands) ok(sim, command);
      // An Espruino image has none of these, and tests of their own go further.
      const optional = ['calibrate', 'board', 'apply'];
      for (const command of optional) sim.command(command);
      const verbs = new Set(
        [...commands, ...optional, 'help'].map((command) => command.split(' ')[0]),
      );
      for (const { usage } of ok(sim, 'help').rows) {
        expect(verbs).toContain(String(usage).split(' ')[0]);
      }
      until(sim, { kind: 'vid', state: 'restored' }, () => void ok(sim, 'margin core -1% 1s'));

      // Names that every object has on Espruino, numbers that it reads its own way, and junk.
      const bad = [
        'on',
        'emit',
        'clone',
        'constructor',
        'status on',
        'config clone',
        '"\\\xe9\x01',
      ];
      bad.push(
        'vid core 010V',
        'vid core 0x1V',
        'vid core -1V',
        'vid core 1e0',
        'vid core code 999',
      );
      bad.push('margin core 50%', 'tag u2 write 16 00', 'tag u1', 'events x', 'x'.repeat(300));
      for (const command of bad) refused(sim, command);
    },
  },

  'dates its journal, and keeps a collapse that follows chatter through a flood': {
    board: 'demo',
    play({ sim }) {
      sim.run(300);
      ok(sim, 'time 1768478400123');
      const dip = (millivolts: number) => {
        until(sim, { kind: 'alarm' }, () => sim.rail('core').force(millivolts));
        until(sim, { kind: 'clear' }, () => sim.rail('core').release());
      };
      for (let i = 0; i < 5; i++) dip(940);
      until(sim, { kind: 'alarm', repeat: true }, () => sim.rail('core').force(940));
      sim.rail('core').force(300);
      sim.run(100);
      for (const { name } of sim.board.rails) sim.rail(name).force(0);
      sim.run(300);
      restart(sim);
      expect(ok(sim, 'events').rows).toEqual(
        expect.arrayContaining([
          expect.objectContaining({ kind: 'clock', epochMs: 1768478400123 }),
          expect.objectContaining({ kind: 'alarm', count: 2 }),
          expect.objectContaining({ millivolts: 300, printedAs: expect.any(Number) }),
        ]),
      );
      expect(Buffer.from(sim.flash.dump()).includes('kept pages')).toBe(true);
    },
  },

  'powers up in order, and a restart while on or off changes nothing': {
    board: 'standalone',
    play({ sim }) {
      poweredUp(sim);
      restart(sim);
      expect(switchedOn(sim)).toEqual(SEQUENCE);
      expect(sim.rail('core').starts).toBe(1);
      expect(ok(sim, 'power').done.state).toBe('on');

      expect(ok(sim, 'power off').done.state).toBe('off');
      restart(sim);
      expect(switchedOn(sim)).toEqual([]);
      expect(ok(sim, 'status core').rows[0].state).toBe('off');
      expect(sim.lines.filter((line) => line.kind === 'alarm')).toEqual([]);
    },
  },

  'comes to a whole state after a restart part-way up or part-way down': {
    board: 'standalone',
    play({ sim }) {
      expect(sim.runUntil(() => sim.outputIsOn('core_en'), PATIENCE_MS)).toBe(true);
      poweredUp(sim, () => sim.restart());
      expect(switchedOn(sim)).toEqual(SEQUENCE);

      sim.type('power off\n');
      expect(sim.runUntil(() => !sim.outputIsOn('io_en'), PATIENCE_MS)).toBe(true);
      restart(sim, 500);
      const { state } = ok(sim, 'power').done;
      expect(['on', 'off']).toContain(state);
      expect(switchedOn(sim)).toEqual(state === 'on' ? SEQUENCE : []);
    },
  },

  'unwinds a failed step, tries once more and names the rail': {
    board: 'standalone',
    options: { rails: { aux: { failsToStart: true } } },
    play({ sim }) {
      until(sim, { kind: 'latch', name: 'aux' });
      sim.run(100);
      expect(switchedOn(sim)).toEqual([]);
      expect([sim.rail('aux').starts, sim.rail('io').starts]).toEqual([2, 0]);
      refused(sim, 'power on');
      sim.rail('aux').failsToStart = false;
      ok(sim, 'clear');
      expect(ok(sim, 'power on').done.state).toBe('on');
    },
  },

  'retries a fault, also over a restart, then latches until cleared': {
    board: 'standalone',
    play({ sim }) {
      poweredUp(sim);
      until(sim, { kind: 'action', name: 'core' }, () => sim.rail('core').force(1200));
      sim.rail('core').release();
      poweredUp(sim);
      until(sim, { kind: 'action', name: 'core' }, () => sim.rail('core').force(1200));
      sim.run(150);
      until(sim, { kind: 'latch', name: 'core' }, () => sim.restart());
      sim.rail('core').release();
      sim.run(150);

      restart(sim, 700);
      expect(switchedOn(sim)).toEqual([]);
      expect(latches(sim)).toEqual(['core']);
      ok(sim, 'clear');
      expect(latches(sim)).toEqual([]);
      expect(ok(sim, 'power on').done.state).toBe('on');
    },
  },

  'falls back to a safe VID and switches an output when a sensor runs hot': {
    board: 'standalone',
    play({ sim }) {
      poweredUp(sim);
      sim.temperature('asic').force(100_000);
      sim.temperature('ambient').force(70_000);
      const acted = () => sim.setpointMillivolts('core') === 940 && sim.outputIsOn('fan');
      expect(sim.runUntil(acted, PATIENCE_MS)).toBe(true);
      sim.run(200);
      refused(sim, 'output fan off');
    },
  },
};
