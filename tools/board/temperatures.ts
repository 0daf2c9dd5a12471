/** A temperature and its limits. */
import { TEMPERATURE_INPUTS } from '../asc/adc.js';
import { seatChannel, type Channel } from './channel.js';
import type { TemperatureEntry } from './file.js';
import { limitValues, readHysteresis, readLimits, roomWithin, show } from './limits.js';
import type { Wiring } from './wiring.js';

/** Stands for TMON1 in `ChannelTable.mux`. */
const FIRST_MUX = 0x20;

/** -64 C means disabled, and past 160 C reads as a sensor fault (Table 79). */
const COLDEST_MILLICELSIUS = -64_000;
const HOTTEST_MILLICELSIUS = 160_000;
const STEP_MILLICELSIUS = 250;
const DEFAULT_HYSTERESIS_MILLICELSIUS = 2000;

export function compileTemperature(
  entry: TemperatureEntry,
  wiring: Wiring,
): Channel<TemperatureEntry> {
  const { report } = wiring;
  const { name, input } = entry;
  const seat = seatChannel(entry, wiring);
  const scope = { unit: 'C', report } as const;
  const limits = readLimits(entry, scope);
  for (const { value, place } of limits) {
    if (value > COLDEST_MILLICELSIUS && value < HOTTEST_MILLICELSIUS) continue;
    const cause = `${show(value, 'C')} is past the sensor's range`;
    report.error(place, cause, 'Use a limit between -64 C and 160 C.');
  }
  const rule = {
    base: HOTTEST_MILLICELSIUS,
    usual: DEFAULT_HYSTERESIS_MILLICELSIUS,
    least: STEP_MILLICELSIUS,
    room: roomWithin(limits, undefined),
  };
  const hysteresis = readHysteresis(entry, rule, scope);
  if (!input) return { name, entry, limits, trips: [] };

  const diode = seat?.chip.settings.get(input, 'diode');
  if (diode?.value === 'disabled') {
    const cause = `temperature ${name} is on this input, and would never have a reading`;
    report.error(diode.place, cause, 'Give the diode type, or remove the temperature.');
  }
  const mux = FIRST_MUX + TEMPERATURE_INPUTS.indexOf(input);
  const table = { name, chip: seat?.index ?? 0, mux, ...limitValues(limits), hysteresis };
  return { name, entry, limits, trips: [], table };
}
