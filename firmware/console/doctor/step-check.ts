/** `doctor`'s check that this module runs the firmware as fast as the reaction times assume. */
import { round } from '../../util/numbers.js';
import { finding, type DoctorParts, type Finding } from './findings.js';

export function checkSteps(parts: DoctorParts): Finding[] {
  const assumed = parts.tables.assumed;
  if (!assumed) return [];
  const longest = parts.scheduler.longestStep;
  const message =
    'the longest step, of ' +
    longest.task +
    ', took ' +
    round(longest.us) +
    ' us; the reaction times assume ' +
    assumed.stepUs +
    ' us';
  return longest.us > assumed.stepUs
    ? [finding('steps', 'warn', message + ', so they do not hold on this board')]
    : [finding('steps', 'pass', message)];
}
