/** A temperature and its limits. */
import type { ChannelTable } from '../../firmware/protocol/tables.js';
import { TEMPERATURE_INPUTS } from '../asc/adc.js';
import { checkScaleGiven, seatChannel, type Channel, type Seat } from './channel.js';
import type { TemperatureEntry } from './file.js';
import { limitValues, readHysteresis, readLimits, roomWithin, show } from './limits.js';
import type { Limit, Scope } from './limits.js';
import { placeOnPin, readTransfer, type Placed } from './scale.js';
import type { Wiring } from './wiring.js';

/** Stands for TMON1 in `ChannelTable.mux`. */
const FIRST_MUX = 0x20;

/** -64 C means disabled, and past 160 C reads as a sensor fault (Table 79). */
const COLDEST_MILLICELSIUS = -64_000;
const HOTTEST_MILLICELSIUS = 160_000;
const STEP_MILLICELSIUS = 250;
const DEFAULT_HYSTERESIS_MILLICELSIUS = 2000;

function onSensorInput(
  entry: TemperatureEntry,
  limits: Limit[],
  seat: Seat | undefined,
  { report }: Scope,
): Placed | undefined {
  const { name, input } = entry;
  if (!checkScaleGiven(entry, '[[0.5 V, 0 C], [1.5 V, 100 C]]', report)) return undefined;
  for (const { value, place } of limits) {
    if (value > COLDEST_MILLICELSIUS && value < HOTTEST_MILLICELSIUS) continue;
    const cause = `${show(value, 'C')} is past the sensor's range`;
    report.error(place, cause, 'Use a limit between -64 C and 160 C.');
  }
  if (!input) return undefined;
  const diode = seat?.chip.settings.get(input, 'diode');
  if (diode?.value === 'disabled') {
    const cause = `temperature ${name} is on this input, and would never have a reading`;
    report.error(diode.place, cause, 'Give the diode type, or remove the temperature.');
  }
  const mux = FIRST_MUX + TEMPERATURE_INPUTS.findIndex((each) => each === input);
  return { table: { mux }, adcStep: STEP_MILLICELSIUS };
}

export function compileTemperature(
  entry: TemperatureEntry,
  wiring: Wiring,
): Channel<TemperatureEntry> {
  const { name } = entry;
  const seat = seatChannel(entry, wiring);
  if (entry.has('period')) {
    const cause = 'only a temperature that the app feeds has a period of its own';
    wiring.report.error(entry.at('period'), cause, 'Remove this key.');
  }
  const scope = { unit: 'C', report: wiring.report } as const;
  const limits = readLimits(entry, scope);
  const isScaled = entry.has('scale');
  const transfer = isScaled ? readTransfer(entry, scope) : undefined;
  const placed = isScaled
    ? transfer && placeOnPin(entry.input!, transfer, limits, scope)
    : onSensorInput(entry, limits, seat, scope);
  const rule = {
    base: HOTTEST_MILLICELSIUS,
    usual: DEFAULT_HYSTERESIS_MILLICELSIUS,
    least: placed?.adcStep ?? STEP_MILLICELSIUS,
    room: roomWithin(limits, undefined),
  };
  const hysteresis = readHysteresis(entry, rule, scope);
  const table: ChannelTable | undefined = placed && {
    name,
    chip: seat?.index ?? 0,
    ...placed.table,
    unit: isScaled ? 'millicelsius' : undefined,
    ...limitValues(limits),
    hysteresis,
  };
  return { name, entry, limits, trips: [], table };
}
