/** An FPGA design that reads the ADC for itself, and so keeps moving the one multiplexer. */
import type { SimBus } from './bus.js';
import { toMicroseconds } from './clock.js';
import type { Transfer } from './transfer.js';
import type { World } from './world.js';

const WRITE_MEAS_CTRL = 0x51;
const READ_MEAS_CTRL = 0x52;
const ADC_MUX = 0x00;
/** ADC Characteristics. */
const CONVERSION_US = 200;

export interface AdcPoller {
  /** Readings that it set out to take. */
  polls: number;
  /** Those that it got, and of those the ones that came from another input than its own. */
  readings: number;
  wrong: number;
  stop(): void;
}

export function pollAdc(
  world: World,
  bus: SimBus,
  address: number,
  mux: number,
  everyMs: number,
): AdcPoller {
  const periodUs = toMicroseconds(everyMs, "The second master's period");
  if (periodUs < CONVERSION_US) throw new Error(`A conversion does not fit in ${everyMs} ms`);
  const transfers = [
    { address, bytes: [WRITE_MEAS_CTRL, ADC_MUX, mux] },
    { address, bytes: [READ_MEAS_CTRL, ADC_MUX], readLength: 3, afterUs: CONVERSION_US },
  ];
  const onTransfer = ({ read }: Transfer): void => {
    if (!read?.length) return;
    poller.readings++;
    if (read[0] !== mux) poller.wrong++;
  };
  const timer = world.clock.timer(() => {
    timer.start(periodUs);
    if (bus.fpga.holding) return;
    poller.polls++;
    bus.fpga.take(0, { transfers, onTransfer });
  });
  const poller = { polls: 0, readings: 0, wrong: 0, stop: () => timer.stop() };
  timer.start(periodUs);
  return poller;
}
