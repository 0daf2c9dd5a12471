/** A chip's three temperatures. */
import { instruct, type Chip } from '../asc/chip.js';
import {
  INPUT_TMON1,
  READ_MEAS_CTRL,
  TMON_FAULT,
  TMON_MEAS_CH1_HIGH,
  TMON_OFF,
} from '../asc/registers.js';
import type { Judge } from './judge.js';
import {
  REASON_BAD_DATA,
  REASON_SENSOR_FAULT,
  REASON_SENSOR_OFF,
  type Samples,
} from './samples.js';

const BURST_TRIES = 2;

/** One burst over 0x80-0x87, which never ends on 0x85 or 0x86. True if its fixed zeros are there. */
function readBurst(chip: Chip, bytes: Uint8Array): boolean {
  for (let tries = 1; instruct(chip, READ_MEAS_CTRL, TMON_MEAS_CH1_HIGH, bytes); tries++) {
    const lows = bytes[1] | bytes[3] | bytes[5];
    const sound = !(lows & 0x1f) && !((bytes[6] | bytes[7]) & 0xf8);
    // Three sensors at exactly 0 °C are what a bus held low gives, so that is read twice.
    if (tries === BURST_TRIES || (sound && lows | bytes[0] | bytes[2] | bytes[4])) return sound;
  }
  return false;
}

function takeTemperature(judge: Judge, index: number, count: number, nowUs: number): boolean {
  // Tables 8 and 48 disagree on which sign is open and which is shorted.
  if (count === TMON_FAULT || count === -TMON_FAULT)
    return judge.reject(index, REASON_SENSOR_FAULT);
  return count === TMON_OFF
    ? judge.reject(index, REASON_SENSOR_OFF)
    : judge.take(index, count, nowUs);
}

/** Reads and judges them. True if one needs its next sample to confirm a change. */
export function readTemperatures(
  samples: Samples,
  judge: Judge,
  chip: Chip,
  nowUs: number,
): boolean {
  const own = samples.byChip[chip.index];
  const bytes = chip.buffers.in8;
  let sound: boolean | undefined;
  let again = false;
  // These are the last of a chip's channels.
  for (let i = own.length - 1; i >= 0; i--) {
    const index = own[i];
    const at = 2 * ((samples.selections[index] & 0xff) - INPUT_TMON1);
    if (at < 0 || at > 4) break;
    if (sound === undefined) sound = readBurst(chip, bytes);
    if (!chip.usable) break;
    const count = ((bytes[at] << 24) | (bytes[at + 1] << 16)) >> 21;
    if (!sound) again = judge.reject(index, REASON_BAD_DATA) || again;
    else if (count >= samples.quietLow[index] && count <= samples.quietHigh[index]) {
      samples.counts[index] = count;
      samples.sampledUs[index] = nowUs;
    } else again = takeTemperature(judge, index, count, nowUs) || again;
  }
  return again;
}
