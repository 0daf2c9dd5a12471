/** `doctor`'s checks of one bus. */
import { identifies, type Chip } from '../../asc/chip.js';
import type { BusTable } from '../../protocol/tables.js';
import { round } from '../../util/numbers.js';
import { finding, type DoctorParts, type Finding } from './findings.js';

const TIMED_TRANSFERS = 6;
/** READ_ID: four bytes of nine bits, two starts and a stop. */
const READ_ID_BITS = 39;
/** Measured overhead may pass the board file's by this much before its figures are called wrong. */
const OVERHEAD_SLACK_US = 10;

/** Times a few transfers, to see what the driver and the interpreter add to each. */
export function checkOverhead(parts: DoctorParts, bus: BusTable, chips: Chip[]): Finding[] {
  const chip = chips.filter((each) => each.online)[0];
  if (!chip) return [];
  const startUs = parts.clock.uptimeUs();
  for (let i = 0; i < TIMED_TRANSFERS; i++) if (!identifies(chip)) return [];
  const eachUs = (parts.clock.uptimeUs() - startUs) / TIMED_TRANSFERS;
  const measuredUs = Math.max(0, round(eachUs - (READ_ID_BITS * 1e6) / bus.hz));
  const assumed = parts.tables.assumed;
  const plannedUs = Math.max(bus.overheadUs || 0, assumed ? assumed.transferUs : 0);
  const message =
    measuredUs + ' us for each transfer; the board file plans with ' + plannedUs + ' us';
  return measuredUs > plannedUs + OVERHEAD_SLACK_US
    ? [finding('overhead', 'warn', message + ', so its reaction times are too low; set overhead')]
    : [finding('overhead', 'pass', message)];
}

export function checkSharing(parts: DoctorParts, chips: Chip[]): Finding[] {
  const moved = chips.filter(parts.monitor.audit.wasMoved).map((chip) => chip.table.name);
  if (!moved.length)
    return [finding('multiplexer', 'pass', 'no other master was seen to use an ADC')];
  const wire = chips[0].bus;
  const message = 'another master moves the ADC multiplexer of ' + moved.join(', ');
  return wire.wasEverTaken && wire.wasEverTaken()
    ? [
        finding(
          'multiplexer',
          'warn',
          message + '; it must hold the grant pin low from its select to its read',
        ),
      ]
    : [
        finding(
          'multiplexer',
          'fail',
          message + ', so its own readings are wrong; stop that, or add a grant pin',
        ),
      ];
}
