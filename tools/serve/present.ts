/** A monitor's state, as the page gets it. */
import { randomUUID } from 'node:crypto';
import type { Monitor } from './monitor.js';
import type { BoardSummary, BoardView, Health, Overview } from './views.js';

const RUN = randomUUID();

function health(monitor: Monitor): Health {
  if (monitor.link !== 'online') return 'unknown';
  const readings = monitor.channels().map(({ reading }) => reading);
  const any = (...states: string[]): boolean =>
    readings.some((reading) => states.includes(reading?.state ?? 'unknown'));
  if (any('under', 'over') || monitor.details?.latches.length) return 'fault';
  return any('warning', 'unknown') || readings.some((reading) => reading?.doubt) ? 'warning' : 'ok';
}

function summary(monitor: Monitor): BoardSummary {
  const { label: device, link, details } = monitor;
  return { device, name: details?.info.board, link, health: health(monitor) };
}

export function overview(monitors: Monitor[], control: boolean): Overview {
  return { run: RUN, control, boards: monitors.map(summary) };
}

export function boardView(monitor: Monitor, frame: number, revision: number): BoardView {
  const { details, sync } = monitor;
  const live = monitor.link === 'online' ? details : undefined;
  const nowMs = monitor.nowMs();
  return {
    ...summary(monitor),
    nowMs,
    problem: monitor.problem,
    fingerprint: details?.info.fingerprint,
    version: details?.info.version,
    boot: live?.info.boot,
    uptimeMs: live && nowMs - live.bootedAtMs,
    power: live?.power,
    latches: live?.latches ?? [],
    chips: live?.info.chips ?? [],
    channels: monitor.channels(),
    frames: monitor.history.after(frame),
    revision: sync.journal.revision,
    entries: revision === sync.journal.revision ? undefined : sync.journal.entries(),
  };
}
