/** A bus taken one condition or byte at a time, for a controller that pauses inside a transfer. */
import type { SimBus } from '../../hal/sim/bus.js';
import type { Simulation } from '../../hal/sim/index.js';

/** START, write a byte, read one with or without an acknowledge, STOP. */
export type BusStep = 'S' | 'w' | 'r' | 'R' | 'P';

const BYTE_BITS = 9;

/** A read returns its byte. Any other step returns a status, and a NACK ends the transfer. */
export function steppedBus(sim: Simulation, bus: SimBus): (step: BusStep, byte: number) => number {
  let port: SimBus['chips'][number]['port'] | undefined;
  let addressing = false;

  function stop(whole: boolean): void {
    port?.stop(whole);
    port = undefined;
  }

  function write(byte: number): void {
    if (!addressing) return port?.writeByte(byte);
    addressing = false;
    const next = bus.chips.find((chip) => chip.address === byte >> 1)?.port;
    // Only after a repeated start does the chip still know what it was asked.
    if (next === port && byte & 1) return;
    stop(true);
    port = next;
    port?.start(false);
  }

  return (step, byte) => {
    sim.spend(bus.bitUs * (step === 'S' || step === 'P' ? 1 : BYTE_BITS));
    if (step === 'r' || step === 'R') return port?.readByte() ?? 0xff;
    if (bus.stuck) return 2;
    if (step === 'S') addressing = true;
    else if (step === 'P') stop(true);
    else write(byte);
    if (step !== 'w' || port?.engaged) return 0;
    stop(false);
    return 1;
  };
}
