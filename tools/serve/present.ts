/** A monitor's state, as the page gets it. */
import { randomUUID } from 'node:crypto';
import { UNCHECKED } from '../device/protocol.js';
import type { News } from '../device/relay.js';
import { annotate, lastFault } from './faults.js';
import { injectionsFor } from './injector.js';
import type { Monitor } from './monitor.js';
import type { BoardSummary, BoardView, Overview } from './views.js';

const RUN = randomUUID();

/** The fleet's overview names this many of a board's troubles. */
const TROUBLES_IN_OVERVIEW = 3;

function summary(monitor: Monitor, most: number): BoardSummary {
  const { label: device, link, details, live, problem } = monitor;
  const verdict = monitor.verdict();
  const all = verdict?.troubles ?? [];
  return {
    device,
    name: details?.info.board,
    link,
    problem,
    health: verdict?.health ?? 'unknown',
    troubles: all.slice(0, most),
    troubleCount: all.length,
    power: live?.power?.state,
    domains: live?.domains ?? [],
    lastFault: lastFault(monitor.sync.entries()),
  };
}

export function overview(monitors: Monitor[], control: boolean): Overview {
  return { run: RUN, control, boards: monitors.map((each) => summary(each, TROUBLES_IN_OVERVIEW)) };
}

export function boardView(monitor: Monitor, frame: number, revision: number): BoardView {
  const { details, live, sync, simulation } = monitor;
  const nowMs = monitor.nowMs();
  return {
    ...summary(monitor, Infinity),
    nowMs,
    fingerprint: details?.info.fingerprint,
    version: details?.info.version,
    unchecked: details?.info.unchecked && `This board ${UNCHECKED}.`,
    boot: live?.info.boot,
    uptimeMs: live && nowMs - live.bootedAtMs,
    powerStep: live?.power?.step,
    powerReason: live?.power?.reason,
    steps: sync.steps.list(),
    runs: sync.steps.runs(),
    latches: live?.latches ?? [],
    inputs: live?.inputs ?? [],
    outputs: live?.outputs ?? [],
    chips: live?.info.chips ?? [],
    channels: monitor.channels(),
    frames: monitor.history.after(frame),
    revision: sync.journal.revision,
    entries: revision === sync.journal.revision ? undefined : annotate(sync.entries()),
    injections: simulation && revision < 0 ? injectionsFor(simulation) : undefined,
  };
}

export function news(monitor: Monitor, after: number): News {
  const { connections, absence, anchor } = monitor;
  return {
    session: `${RUN} ${connections}`,
    problem: absence,
    anchor,
    ...monitor.news.after(after),
  };
}
