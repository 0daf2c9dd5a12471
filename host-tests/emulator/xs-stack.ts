/** Which JavaScript functions the emulated chip is in, read from XS's own memory. */
import type { Machine } from './machine.js';

// Offsets in txMachine and txSlot, for a release build of SDK 8.2.3.
const FRAME = 8;
const STACK_BOTTOM = 16;
const STACK_TOP = 20;
const KEYS = 148;
const SLOT_BYTES = 16;
const KIND = 4;
const VALUE = 8;
const FRAME_KIND = 12;
const DEEPEST = 64;

/** Returns a reader of the names on the stack, innermost first. One that is no identifier is left out. */
export function stackReader(machine: Machine): (inInterpreter: boolean) => string[] {
  const machineAt = machine.image.addressOf('gThe');
  const peek = (address: number): number => machine.peek(address);
  const names = new Map<number, string>([[0, '']]);

  function text(address: number): string {
    const byte = peek(address) & 0xff;
    return byte ? String.fromCharCode(byte) + text(address + 1) : '';
  }

  function nameOf(the: number, frame: number): string {
    const code = peek(peek(frame + 2 * SLOT_BYTES + VALUE));
    const id = peek(code + KIND) >>> 16;
    if (!names.has(id)) names.set(id, text(peek(peek(peek(the + KEYS) + 4 * id) + VALUE)));
    return names.get(id)!;
  }

  return (inInterpreter) => {
    const the = peek(machineAt);
    const isFrame = (address: number): boolean =>
      address >= peek(the + STACK_BOTTOM) &&
      address < peek(the + STACK_TOP) &&
      (peek(address + KIND) & 0xff) === FRAME_KIND;
    // The interpreter keeps the frame in a register, and stores it only when it calls out.
    const inRegisters = inInterpreter ? machine.registers.filter(isFrame) : [];
    let frame = inRegisters.length ? Math.min(...inRegisters) : peek(the + FRAME);
    const stack: string[] = [];
    for (; isFrame(frame) && stack.length < DEEPEST; frame = peek(frame)) {
      stack.push(nameOf(the, frame));
    }
    return stack.filter((name) => /^[\w$]+$/.test(name));
  };
}
