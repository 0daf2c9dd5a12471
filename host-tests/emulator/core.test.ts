// The emulator's core on small programs. The encodings and results are from the RISC-V manual.
import { describe, expect, it } from 'vitest';
import { whyNoXs } from '../engines/xs/build.js';
import { Panel, Request, loadCore } from './addon.js';

const [T0, T1, A0, A1, A2, A3] = [5, 6, 10, 11, 12, 13];
const lui = (rd, value) => (value & ~0xfff) | (rd << 7) | 0x37;
const addi = (rd, rs1, imm) => (imm << 20) | (rs1 << 15) | (rd << 7) | 0x13;
const lw = (rd, rs1) => (rs1 << 15) | (2 << 12) | (rd << 7) | 0x03;
const sw = (rs2, rs1) => (rs2 << 20) | (rs1 << 15) | (2 << 12) | 0x23;
const op = (funct7, funct3, rd, rs1, rs2) =>
  (funct7 << 25) | (rs2 << 20) | (rs1 << 15) | (funct3 << 12) | (rd << 7) | 0x33;
const bneBack = (rs1, rs2, words) => {
  const offset = -4 * words;
  const high = (1 << 31) | (((offset >> 5) & 63) << 25) | (((offset >> 1) & 15) << 8) | (1 << 7);
  return high | (rs2 << 20) | (rs1 << 15) | (1 << 12) | 0x63;
};
const WFI = 0x10500073;
const load = (rd, value) => [lui(rd, value + 0x800), addi(rd, rd, value & 0xfff)];
const poke = (address, value) => [...load(T0, address), ...load(T1, value), sw(T1, T0)];
/** The PLL at 160 MHz, and a character on UART0 as a mark in time. */
const FULL_SPEED = [...poke(0x600c0008, 1), ...poke(0x600c0058, 1 << 10)];
const MARK = poke(0x60000000, 0x21);

function run(program, missCycles = 0) {
  const core = loadCore();
  const panel = new Float64Array(core.panel).fill(0);
  const marksUs = [];
  const board = (request) =>
    void (request === Request.UartSent && marksUs.push(panel[Panel.NowUs]));
  panel[Panel.MissTicks] = missCycles;
  new Int32Array(core.rom).set([...FULL_SPEED, ...MARK, ...program, ...MARK, WFI]);
  core.reset(1, board);
  core.run(20_000, board);
  return { x: new Int32Array(core.registers), panel, us: marksUs[1] - marksUs[0] };
}

/** Reads one word of each line in the first `bytes` of the flash, twice over. */
function readTwice(bytes) {
  const pass = [...load(A0, 0x3c000000), lw(A2, A0), addi(A0, A0, 32), bneBack(A0, A1, 2)];
  const mapAndEnable = [...poke(0x600c5000, 0), ...poke(0x600c4000, 1)];
  return [...mapAndEnable, ...load(A1, 0x3c000000 + bytes), ...pass, ...pass];
}

// It needs the same C compiler as XS does.
describe.skipIf(whyNoXs())('the emulated C3', () => {
  it('runs 160 instructions in a microsecond', () => {
    const { us } = run([...load(A0, 80_000), addi(A0, A0, -1), bneBack(A0, 0, 1)]);
    expect(us).toBeCloseTo(1000, 0);
  });

  it.each([
    ['sra', 0x20, 5, -16, 2, -4],
    ['srl', 0, 5, -16, 28, 15],
    ['sltu', 0, 3, -1, 1, 0],
    ['mulh', 1, 1, -(2 ** 31), 4, -2],
    ['mulhu', 1, 3, -1, -1, -2],
    ['div by zero', 1, 4, 7, 0, -1],
    ['div that overflows', 1, 4, -(2 ** 31), -1, -(2 ** 31)],
    ['rem', 1, 6, -7, 2, -1],
  ])('computes %s', (_, funct7, funct3, a, b, result) => {
    const { x } = run([...load(A0, a), ...load(A1, b), op(funct7, funct3, A3, A0, A1)]);
    expect(x[A3]).toBe(result);
  });

  it('keeps 16 kB of flash in its cache, and charges for each line that is not there', () => {
    expect(run(readTwice(16_384), 304).panel[Panel.Misses]).toBe(512);
    const freeUs = run(readTwice(32_768)).us;
    const { panel, us } = run(readTwice(32_768), 304);
    expect(panel[Panel.Misses]).toBe(2048);
    expect(us - freeUs).toBeCloseTo((2048 * 304) / 160, 0);
  });
});
