/** A unit's calibration in words. */
import type { CalibrationFields } from '../../firmware/protocol/lines.js';

const withSign = (value: number): string => `${value < 0 ? '' : '+'}${value.toFixed(2)}`;

/** `+1.25 %` or `-3.00 °C`, or nothing for a line that has no correction. */
export function correctionOf({ gain, offsetMillicelsius }: CalibrationFields): string {
  if (gain !== undefined) return `${withSign(100 * (gain - 1))} %`;
  return offsetMillicelsius === undefined ? '' : `${withSign(offsetMillicelsius / 1000)} °C`;
}

/** What is wrong with the saved calibration, by the `state` of an event or of the answer to `calibrate`. */
export const CALIBRATION_STATES = new Map([
  ['invalid', 'some saved calibration cannot be right and is not used, so calibrate again'],
  ['damaged', 'the newest saved state is damaged, so the calibration may be an earlier one'],
  ['unused', 'some saved calibration fits no channel of this board file'],
  ['ignored', 'this unit is calibrated, but its image has no calibration and so does not use it'],
]);
