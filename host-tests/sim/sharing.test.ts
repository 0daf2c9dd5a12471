import { describe, expect, it } from 'vitest';
import { boardOverheads } from '../../hal/sim/index.js';
import { bench, smallBoard } from './bench.js';

const GRANT_PIN = 35;

function grantedBoard() {
  const board = smallBoard();
  board.tables.buses = [{ ...board.buses[0], grant: GRANT_PIN, overheadUs: 120 }];
  return board;
}

describe('the overhead', () => {
  it.each([
    [undefined, 95],
    [150, 245],
    [{ main: 80 }, 175],
    [boardOverheads(grantedBoard()), 215],
  ])('of %o makes a select take %i us', (overheadUs, us) => {
    const { sim, write } = bench({ overheadUs }, grantedBoard());
    write(0x51, 0x00, 0x00);
    expect(sim.nowUs).toBe(us);
  });

  it('is refused for a bus that is not there, or below zero', () => {
    expect(() => bench({ overheadUs: { far: 1 } })).toThrow(/no bus named "far"/);
    expect(() => bench({ overheadUs: -1 })).toThrow(/0 or more, not -1/);
  });
});

describe('an ESP32 input', () => {
  const levels = (pin) => new Set(Array.from({ length: 32 }, () => pin.read()));

  it('follows its own pull, then the board resistor, then whatever drives it', () => {
    const { sim } = bench({ pulls: { 26: 'down' } });
    const [free, pulled] = [25, 26].map((pin) => sim.hal.openInput(pin, 'up'));
    expect([...levels(free), ...levels(pulled)]).toEqual([true, false]);
    sim.drivePin(26, true);
    expect([...levels(pulled)]).toEqual([true]);
  });

  it('floats with no pull, and an input-only pin has none and cannot drive', () => {
    const { sim, rules } = bench();
    expect(levels(sim.hal.openInput(25, 'none')).size).toBe(2);
    expect(levels(sim.hal.openInput(34, 'up')).size).toBe(2);
    sim.hal.openPin(34, true);
    expect([sim.pinLevel(34), rules()]).toEqual([false, ['input-only-pin']]);
  });
});

describe('the FPGA on the bus', () => {
  it('holds the grant pin low for its turn, and makes transfers that take time', () => {
    const { sim } = bench({}, grantedBoard());
    const grant = sim.hal.openInput(GRANT_PIN, 'none');
    expect(grant.read()).toBe(true);
    sim.bus().fpga.take(5);
    sim.run(4.9);
    expect(grant.read()).toBe(false);
    sim.run(0.3);
    // READ_ID is 39 bit times.
    expect([grant.read(), sim.bus().fpga.completed]).toEqual([true, Math.ceil(5000 / 97.5)]);
  });

  it.each(['transfer', 'clearing'])('loses its transfer to a %s of ours', (act) => {
    const { sim, bus, write, rules } = bench({}, grantedBoard());
    sim.bus().fpga.take(5);
    sim.run(1);
    if (act === 'transfer') expect(write(0x05)).toBe(0);
    else bus().recover();
    expect([sim.bus().fpga.destroyed, rules()]).toEqual([1, ['bus-not-granted']]);
  });

  it('leaves half a write behind, and that is no breach without a grant pin', () => {
    const { sim, chip, write, rules } = bench({ logTransfers: true });
    const before = chip.registers.master[0x03];
    sim.bus().fpga.take(0, { transfers: [{ address: 0x60, bytes: [0x31, 0x02, 0x11, 0x22] }] });
    sim.run(0.1);
    write(0x05);
    expect([...chip.registers.master.subarray(2, 4)]).toEqual([0x11, before]);
    expect([sim.transfers[0].destroyed, rules()]).toEqual([true, []]);
  });

  it('waits for our STOP, and one look at the pin covers one transfer only', () => {
    const { sim, write, rules } = bench({ overheadUs: 150 }, grantedBoard());
    expect(sim.hal.openInput(GRANT_PIN, 'none').read()).toBe(true);
    sim.bus().fpga.take(Infinity);
    write(0x05);
    expect([sim.bus().fpga.destroyed, rules(), sim.unforeseen.length]).toEqual([0, [], 1]);
    write(0x05);
    expect([sim.bus().fpga.destroyed, rules()]).toEqual([1, ['bus-not-granted']]);
    sim.bus().fpga.release();
    sim.run(0.2);
    expect(sim.pinLevel(GRANT_PIN)).toBe(true);
  });

  it('can poll the ADC, and gets a wrong reading when we move the multiplexer', () => {
    const { sim, chip, write } = bench();
    const poller = sim.pollAdc('u1', 0x04, 10);
    sim.run(20.15);
    expect(chip.adc.mux).toBe(0x04);
    write(0x51, 0x00, 0x00);
    sim.run(15);
    poller.stop();
    sim.run(50);
    expect(poller).toMatchObject({ polls: 3, readings: 3, wrong: 1 });
  });
});
