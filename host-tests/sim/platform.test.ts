import { describe, expect, it } from 'vitest';
import { READING_NAMES, allReadings } from '../../hal/sim/index.js';
import { FAN_PIN, bench } from './bench.js';

const word = (byte) => new Uint8Array(4).fill(byte);

describe('the flash', () => {
  it('only clears bits until a 45 ms erase sets the page again', () => {
    const { sim } = bench();
    const { flash } = sim.hal;
    const into = word(0);
    flash.write(4096, word(0xf0));
    flash.write(4096, word(0x3c));
    flash.read(4096, into);
    expect(into).toEqual(word(0x30));
    const beforeUs = sim.nowUs;
    flash.erase(1);
    expect(sim.nowUs - beforeUs).toBeCloseTo(45_000);
    expect([sim.flash.bytes[4096], sim.flash.wear.slice(0, 3)]).toEqual([0xff, [0, 1, 0]]);
  });

  it('can be sized, preloaded and dumped', () => {
    const { sim } = bench({ flash: { pageBytes: 4, pageCount: 2, image: word(7) } });
    expect([...sim.flash.dump()]).toEqual([7, 7, 7, 7, 255, 255, 255, 255]);
  });

  it('fails silently, on a bad page or when told, and can tear', () => {
    const { sim } = bench();
    sim.flash.badPages.add(1);
    sim.hal.flash.write(4096, word(0));
    sim.flash.failNext('silent');
    sim.hal.flash.write(0, word(0));
    expect(sim.flash.bytes.every((byte) => byte === 0xff)).toBe(true);
    sim.flash.onOperation = () => 'torn';
    sim.hal.flash.write(0, new Uint8Array(4096));
    expect([sim.flash.bytes[0], sim.flash.bytes[4095]]).toEqual([0, 0xff]);
    sim.hal.flash.erase(0);
    expect(sim.flash.bytes.some((byte) => byte !== 0xff)).toBe(true);
  });

  it.each([
    [2, 4],
    [0, 3],
    [4092, 8],
    [65_536, 4],
    [-4, 4],
  ])('calls a write at %i of %i bytes a breach', (offset, length) => {
    const { sim, rules } = bench();
    sim.hal.flash.write(offset, new Uint8Array(length));
    expect([rules(), sim.flash.writes]).toEqual([['flash-access'], 0]);
  });
});

describe('the console', () => {
  it('takes 128 characters and drains them at 115200 baud', () => {
    const { sim } = bench();
    expect([sim.hal.send('x'.repeat(200)), sim.hal.send('x')]).toEqual([128, 0]);
    sim.run(1);
    expect(sim.hal.send('x'.repeat(200))).toBe(11);
  });

  it('parses each line when it has left the port, and none while blocked', () => {
    const { sim } = bench();
    let heard = '';
    sim.onOutput((text) => (heard += text));
    sim.blockConsole();
    sim.hal.send('noise\r\n{"type":"a"}\n');
    sim.run(100);
    expect(heard).toBe('');
    sim.blockConsole(false);
    sim.run(100);
    expect([heard, sim.lines]).toEqual(['noise\r\n{"type":"a"}\n', [{ type: 'a' }]]);
    expect(sim.output.map(({ text, atUs }) => [text, Math.round(atUs)])).toEqual([
      ['noise', 100_608],
      ['{"type":"a"}', 101_736],
    ]);
  });

  it("gathers a command's rows apart from unasked lines, and says when no done comes", () => {
    const { sim } = bench();
    const answer = '{"type":"reading"}\n{"type":"event"}\n{"type":"done"}\n';
    sim.boot((hal) => hal.onReceive((text) => text !== 'mute\n' && hal.send(answer)));
    expect(sim.command('status')).toEqual({ rows: [{ type: 'reading' }], done: { type: 'done' } });
    expect(sim.command('EVENTS 3').rows).toContainEqual({ type: 'event' });
    expect(() => sim.command('mute', 50)).toThrow('"mute" got no done line in 50 ms');
  });
});

describe('the timer', () => {
  function firesAt(us, options = {}) {
    const { sim } = bench(options);
    const times: number[] = [];
    sim.hal.wakeAfter(1, () => times.push(-1));
    sim.hal.wakeAfter(us, () => times.push(sim.hal.nowUs()));
    sim.run(10);
    return times;
  }

  it('keeps only the last request, and never fires at once', () => {
    expect([firesAt(0), firesAt(700)]).toEqual([[5], [700]]);
  });

  it('can be coarse, late, or count from a large origin', () => {
    expect(firesAt(1200, { timer: { resolutionUs: 1000 } })).toEqual([2000]);
    expect(firesAt(100, { timer: { latenessUs: 5000 } })[0]).toBeGreaterThan(100);
    expect(firesAt(100, { clockOriginUs: 2 ** 42 })).toEqual([2 ** 42 + 100]);
  });

  it('records the longest wake-up with erases apart', () => {
    const { sim, write } = bench();
    sim.hal.wakeAfter(0, () => (write(0x51, 0, 0), sim.hal.flash.erase(0)));
    sim.run(1);
    expect(sim.stats).toMatchObject({ longestWakeUs: 95, longestEraseUs: 45_000 });
  });
});

describe('the ESP32', () => {
  it('gives each life its reset reason, and is restarted by a watchdog that is not fed', () => {
    const { sim } = bench();
    const reasons: string[] = [];
    sim.boot((hal) => reasons.push(hal.resetReason()));
    sim.restart();
    sim.powerCycle();
    sim.run(9000);
    sim.hal.feedWatchdog();
    sim.run(9999);
    expect(sim.stats.watchdogBites).toBe(0);
    sim.run(100);
    expect(reasons).toEqual(['power-on', 'software', 'power-on', 'watchdog']);
    expect(sim.stats.watchdogBites).toBe(1);
  });

  it('leaves the chips alone at a restart, but not at a power cycle', () => {
    const { sim, write } = bench();
    write(0x51, 0x70, 0x08);
    sim.restart();
    expect(sim.rail('switched').millivolts).toBe(1200);
    sim.powerCycle();
    expect([sim.rail('switched').millivolts, sim.rail('core').millivolts]).toEqual([0, 1000]);
  });

  it.each([
    [undefined, 0],
    ['up', 12_000],
    ['hold', 12_000],
  ])('floats its pins in reset: with pull %s the rail goes to %i mV', (pull, millivolts) => {
    const { sim } = bench({ pulls: pull ? { [FAN_PIN]: pull as 'up' } : {} });
    sim.hal.openPin(FAN_PIN, true);
    sim.run(5);
    sim.halt();
    sim.run(1000);
    expect([sim.alive, sim.rail('fan').millivolts]).toEqual([false, millivolts]);
  });

  it.each([
    ['software', true],
    ['panic', true],
    ['watchdog', true],
    ['power-on', undefined],
    ['brown-out', undefined],
  ])('after a reset by %s, a pin that was high is driven at: %s', (reason, level) => {
    const { sim } = bench();
    sim.hal.openPin(FAN_PIN, true);
    sim.restart(reason);
    expect([sim.hal.drivenLevel(FAN_PIN), sim.pinLevel(FAN_PIN)]).toEqual([level, !!level]);
  });

  it('lets go of a pin in any restart that follows a halt or a loss of supply', () => {
    const { sim } = bench();
    const cuts = [() => (sim.halt(), sim.restart('software')), () => sim.powerCycle()];
    for (const cut of cuts) {
      sim.hal.openPin(FAN_PIN, true);
      cut();
      expect(sim.hal.drivenLevel(FAN_PIN)).toBeUndefined();
    }
  });

  it("turns each of bootPullUps into an input at every boot, high unless the board's resistor wins", () => {
    const { sim } = bench({ bootPullUps: [13, FAN_PIN] });
    sim.hal.openPin(13, false);
    sim.hal.openPin(FAN_PIN, true);
    sim.restart('software');
    expect([13, FAN_PIN].map((pin) => [sim.hal.drivenLevel(pin), sim.pinLevel(pin)])).toEqual([
      [undefined, true],
      [undefined, false],
    ]);
  });

  it('has no effect on anything after the operation at which its power is cut', () => {
    const { sim, chip } = bench();
    let lives = 0;
    sim.boot((hal) => {
      if (lives++) return;
      const bus = hal.openBus({ sda: 21, scl: 22, hz: 400_000 });
      hal.wakeAfter(0, () => {
        hal.flash.write(0, word(1));
        bus.write(0x60, Uint8Array.of(0x51, 0x70, 0x08));
        hal.flash.write(4, word(2));
        hal.openPin(FAN_PIN, true);
        hal.send('{"type":"ghost"}\n');
        hal.wakeAfter(0, () => (lives = 100));
        throw new Error('This code never ran');
      });
    });
    sim.cutPower({ operation: 2 });
    sim.run(100);
    expect([sim.flash.bytes[0], chip.pins.control, sim.flash.bytes[4]]).toEqual([1, 0, 0xff]);
    expect([lives, sim.lines, sim.pinHistory, sim.stats.powerCuts]).toEqual([2, [], [], 1]);
  });

  it('does part of the operation during which its power is cut', () => {
    const { sim, chip, bus, write, rules } = bench();
    sim.cutPower({ operation: 1, during: 0.5 });
    sim.hal.flash.write(0, new Uint8Array(16));
    expect([sim.flash.bytes[7], sim.flash.bytes[9]]).toEqual([0, 0xff]);
    sim.run(100);
    sim.cutPower({ operation: 1, during: 0.75 });
    write(0x31, 0x00, 0x11, 0x22);
    expect([...chip.registers.master.slice(0, 2)]).toEqual([0x11, 0x16]);
    sim.run(100);
    sim.cutPower({ operation: 1, during: 0.5 });
    bus().writeRead(0x60, Uint8Array.of(0x34), new Uint8Array(20));
    expect([sim.bus().stuck, rules()]).toEqual([true, []]);
  });

  it('lets an exception of the live firmware fail the run', () => {
    const { sim } = bench();
    sim.hal.wakeAfter(0, () => JSON.parse(''));
    expect(() => sim.run(1)).toThrow(SyntaxError);
  });
});

describe('a simulation', () => {
  it('stops at the moment that a condition comes true, or says that it never did', () => {
    const { sim, chip } = bench();
    sim.triggerFault();
    expect([sim.runUntil(() => chip.records.length > 0, 100), sim.nowUs]).toEqual([true, 15_000]);
    expect([sim.runUntil(() => false, 100), sim.nowUs]).toEqual([false, 115_000]);
  });

  it('offers all 8,192 combinations of the thirteen readings', () => {
    expect(READING_NAMES).toHaveLength(13);
    expect(new Set(allReadings().map((each) => JSON.stringify(each))).size).toBe(8192);
  });

  it('names the cause of bad input', () => {
    const { sim } = bench();
    expect(() => sim.rail('cor')).toThrow(/no rail named "cor". It has: core, io/);
    expect(() => sim.run(NaN)).toThrow(/finite number of milliseconds/);
    expect(() => bench({ chips: { u9: {} } })).toThrow(/no chip named "u9"/);
    expect(() => bench({ readings: { typo: true } as never })).toThrow(/No reading is named typo/);
    expect(() => sim.rail('core').force(NaN)).toThrow('core cannot be set to NaN');
    sim.rail('core').drift(0);
    expect(sim.rail('core').millivolts).toBe(1000);
  });
});
