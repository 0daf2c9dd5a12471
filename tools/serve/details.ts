/** What the server asks a board beside its readings. */
import type {
  DomainLine,
  DoneLine,
  InputLine,
  LatchLine,
  OutputLine,
} from '../../firmware/protocol/lines.js';
import type { Device } from '../device/device.js';
import { rowsOf, type DeviceInfo } from '../device/protocol.js';

/** What changes seldom, and is too long to ask for with every reading. */
export interface Details {
  info: DeviceInfo;
  /** When the board booted, by our clock. */
  bootedAtMs: number;
  stats: DoneLine;
  outputs: OutputLine[];
}

/** What can change with no event to say so, such as the reason why power is held off. */
export interface Switching {
  /** Left out for a board with no sequence. */
  power?: DoneLine;
  domains: DomainLine[];
  latches: LatchLine[];
  inputs: InputLine[];
}

/** With `before`, it skips what the board had nothing to say about, as an older firmware has. */
export async function readSwitching(device: Device, before?: Switching): Promise<Switching> {
  const skipPower = before && !before.power && before.latches.length === 0;
  const power = skipPower ? undefined : await device.command('power');
  const inputs = before?.inputs.length === 0 ? undefined : await device.command('input');
  return {
    power: power?.done.state === undefined ? undefined : power.done,
    domains: power ? rowsOf(power, 'domain') : [],
    latches: power ? rowsOf(power, 'latch') : [],
    inputs: inputs ? rowsOf(inputs, 'input') : [],
  };
}
