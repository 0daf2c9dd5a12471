/** A bus that is shared with another master, which holds a grant pin low while it has it. */
import type { Bus, BusStatus, Hal } from '../../hal/hal.js';

/** The transfer was not tried. */
export const BUS_TAKEN = 3;

export type WireStatus = BusStatus | typeof BUS_TAKEN;

/** A bus as the driver uses it. */
export interface Wire extends Pick<Bus, 'recover' | 'fallBack'> {
  write(address: number, bytes: Uint8Array): WireStatus;
  writeRead(address: number, bytes: Uint8Array, into: Uint8Array): WireStatus;
  /** With a grant pin: for how long it has been seen low, and whether it ever was. */
  takenUs?(): number;
  wasEverTaken?(): boolean;
}

/** How long the other master is known to have had the bus, as of the last transfer that was asked for. */
export function takenUs(wire: Wire): number {
  return wire.takenUs ? wire.takenUs() : 0;
}

/** A HAL that cannot read the pin never has the bus. */
export function grantedBus(
  hal: Pick<Hal, 'openInput' | 'nowUs'>,
  bus: Bus,
  pinNumber: number,
): Wire {
  const pin = hal.openInput && hal.openInput(pinNumber, 'up');
  let taken = false;
  let takenAtUs: number | undefined;
  /** The bus is to be cleared as soon as it is ours. */
  let uncleared = false;

  /** Looks at the pin. True if the bus may be used. */
  function claim(): boolean {
    if (pin && pin.read()) {
      taken = false;
      if (!uncleared) return true;
      uncleared = false;
      bus.recover();
      return claim();
    }
    if (!taken) takenAtUs = hal.nowUs();
    taken = true;
    return false;
  }

  return {
    writeRead: (address, bytes, into) =>
      claim() ? bus.writeRead(address, bytes, into) : BUS_TAKEN,
    write: (address, bytes) => (claim() ? bus.write(address, bytes) : BUS_TAKEN),
    recover() {
      uncleared = true;
      claim();
    },
    takenUs: () => (taken && takenAtUs !== undefined ? hal.nowUs() - takenAtUs : 0),
    wasEverTaken: () => takenAtUs !== undefined,
  };
}
