/** `doctor`'s check of one channel: that it has a reading, and that a rail is where it should be. */
import { INPUT_IMON1 } from '../../asc/registers.js';
import type { Monitor } from '../../monitor/monitor.js';
import { inputOf } from '../../monitor/scale.js';
import { finding, type DoctorParts, type Finding } from './findings.js';

/** A rail this close to a voltage is taken to be at it. */
const NEAR_SHARE = 0.05;

function isRail(monitor: Monitor, index: number): boolean {
  return inputOf(monitor.channels.tableOf(index)) < INPUT_IMON1;
}

/** True if one rail reads what another, or itself, should. */
function readsAs(monitor: Monitor, index: number, other: number): boolean {
  const reading = monitor.channels.readingOf(index);
  const expected = monitor.limits.centreOf(other);
  return reading !== undefined && Math.abs(reading - expected) <= NEAR_SHARE * expected;
}

function swapHint(monitor: Monitor, index: number): string {
  for (let other = 0; other < monitor.channels.count; other++) {
    if (!isRail(monitor, other) || readsAs(monitor, other, other)) continue;
    if (readsAs(monitor, index, other) && readsAs(monitor, other, index)) {
      return '; swapped with ' + monitor.channels.tableOf(other).name + '?';
    }
  }
  return '';
}

export function checkChannel(parts: DoctorParts, index: number): Finding[] {
  const monitor = parts.monitor;
  const reason = monitor.channels.reasonOf(index);
  if (reason) return [finding('channel', 'fail', 'no reading: ' + reason)];
  if (!isRail(monitor, index)) return [];
  const reads = 'reads ' + monitor.channels.readingOf(index) + ' mV';
  if (parts.isLeftLive(index)) return [finding('rail', 'fail', 'switched off, but ' + reads)];
  if (monitor.channels.isMasked(index)) return [finding('rail', 'info', 'off, ' + reads)];
  if (readsAs(monitor, index, index)) return [finding('rail', 'pass', reads)];
  return [
    finding(
      'rail',
      'fail',
      reads + ', not ' + monitor.limits.centreOf(index) + ' mV' + swapHint(monitor, index),
    ),
  ];
}
