/** `doctor`'s check of one channel: that it has a reading, and that a rail is where it should be. */
import { INPUT_IMON1 } from '../../asc/registers.js';
import type { Monitor } from '../../monitor/monitor.js';
import { inputOf, signed } from '../../monitor/scale.js';
import { mayUse } from '../../protocol/features.js';
import { finding, type DoctorParts, type Finding } from './findings.js';

/** A rail this close to a voltage is taken to be at it. */
const NEAR_SHARE = 0.05;

function isRail(monitor: Monitor, index: number): boolean {
  if (mayUse('scale') && monitor.channels.tableOf(index).unit) return false;
  return inputOf(monitor.channels.tableOf(index)) < INPUT_IMON1;
}

/** True if one rail reads what another, or itself, should. */
function readsAs(monitor: Monitor, index: number, other: number): boolean {
  const reading = monitor.channels.readingOf(index);
  const expected = monitor.limits.centreOf(other);
  return reading !== undefined && Math.abs(reading - expected) <= NEAR_SHARE * expected;
}

function swapHint(monitor: Monitor, index: number): string {
  const reading = monitor.channels.readingOf(index) || 0;
  for (let other = 0; other < monitor.channels.count; other++) {
    // Its table alone rules out most channels, which keeps this step short on a large board.
    const { nominal = 0, trim } = monitor.channels.tableOf(other);
    const lowest = (1 - NEAR_SHARE) * (trim ? trim.minMillivolts : nominal);
    if (reading < lowest || reading > (1 + NEAR_SHARE) * (trim ? trim.maxMillivolts : nominal))
      continue;
    if (!isRail(monitor, other) || readsAs(monitor, other, other)) continue;
    if (readsAs(monitor, index, other) && readsAs(monitor, other, index)) {
      return '; swapped with ' + monitor.channels.tableOf(other).name + '?';
    }
  }
  return '';
}

/** A sensor's value beside its pin's voltage, so that the scale can be checked with a meter. */
function checkSensor({ channels }: Monitor, index: number): Finding {
  const table = channels.tableOf(index);
  const count = channels.countOf(index);
  const value = channels.inUnits(index, count);
  const reads = table.unit === 'milliamps' ? value + ' mA' : value / 1000 + ' C';
  const message = 'reads ' + reads + ' from ' + 2 * count + ' mV at the pin';
  // With no offset, 0 V is what a load that is off gives.
  return count || !table.offset
    ? finding('sensor', 'info', message)
    : finding('sensor', 'warn', message + ', which is also what a sensor with no supply gives');
}

export function checkChannel(parts: DoctorParts, index: number): Finding[] {
  const monitor = parts.monitor;
  const reason = monitor.channels.reasonOf(index);
  if (mayUse('fitted') && reason === 'not-fitted')
    return [finding('channel', 'info', 'not fitted')];
  if (reason) return [finding('channel', 'fail', 'no reading: ' + reason)];
  if (mayUse('scale') && monitor.channels.tableOf(index).unit) return [checkSensor(monitor, index)];
  if (!isRail(monitor, index)) return [];
  const withSign = (size: number | undefined): number | undefined =>
    signed(monitor.channels.tableOf(index), size);
  const reads =
    'reads ' +
    (mayUse('scale')
      ? withSign(monitor.channels.readingOf(index))
      : monitor.channels.readingOf(index)) +
    ' mV';
  if (parts.isLeftLive(index)) return [finding('rail', 'fail', 'switched off, but ' + reads)];
  if (monitor.channels.isMasked(index)) return [finding('rail', 'info', 'off, ' + reads)];
  if (readsAs(monitor, index, index)) return [finding('rail', 'pass', reads)];
  return [
    finding(
      'rail',
      'fail',
      reads +
        ', not ' +
        (mayUse('scale')
          ? withSign(monitor.limits.centreOf(index))
          : monitor.limits.centreOf(index)) +
        ' mV' +
        swapHint(monitor, index),
    ),
  ];
}
