/** Where the simulator's samples of a channel are overheard. */
import { TMONS } from '../../../hal/sim/chip/map.js';
import type { Chip, Simulation } from '../../../hal/sim/index.js';

export function tapConverter(
  signal: ReturnType<Simulation['channel']>,
  hear: (seen: number) => void,
): void {
  const sample = signal.sample.bind(signal);
  signal.sample = () => {
    const seen = sample();
    hear(seen);
    return seen;
  };
}

/** A temperature is converted whether or not anyone asks, so it counts when it is read. */
export function tapRegister({ tmon }: Chip, input: string, hear: (count: number) => void): void {
  const own = TMONS.indexOf(input);
  const readHigh = tmon.readHigh.bind(tmon);
  tmon.readHigh = (index) => {
    if (index === own) hear(tmon.channels[own].reading);
    return readHigh(index);
  };
}
