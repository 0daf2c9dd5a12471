/** Prometheus metrics. Each scrape builds a new registry, so no series outlives its reading. */
import { Counter, Gauge, Registry } from 'prom-client';
import type { Unit } from '../../firmware/protocol/lines.js';
import type { Verdict } from '../evidence/verdict.js';
import { NOT_FITTED } from '../words/tones.js';
import type { Details, Switching } from './details.js';
import type { Content } from './http.js';
import type { Monitor } from './monitor.js';
import type { ChannelView, StepTime } from './views.js';

/** A label with no value is left out. */
type Labels = Record<string, string | undefined>;
type Emit = (name: string, help: string, labels: Labels, value: number | null | undefined) => void;

const QUANTITIES: Record<Unit, [quantity: string, unit: string]> = {
  millivolts: ['voltage', 'volts'],
  milliamps: ['current', 'amperes'],
  millicelsius: ['temperature', 'celsius'],
};
const STATES = ['ok', 'warning', 'under', 'over', 'off', 'unknown'];
const INPUT_STATES = ['active', 'inactive', 'unknown'];
const LIMITS = {
  under: 'under',
  warn_under: 'warnUnder',
  warn_over: 'warnOver',
  over: 'over',
} as const;

const fromMilli = (value: number | null | undefined): number | undefined =>
  typeof value === 'number' ? value / 1000 : undefined;

export async function renderMetrics(monitors: Monitor[]): Promise<Content> {
  const registry = new Registry();
  for (const monitor of monitors) {
    const emit: Emit = (name, help, labels, value) => {
      if (typeof value !== 'number') return;
      record(registry, `railkeeper_${name}`, help, { device: monitor.label, ...labels }, value);
    };
    const { live } = monitor;
    emit('up', 'Whether the board is giving fresh readings.', {}, Number(live !== undefined));
    const verdict = monitor.verdict();
    if (!live || !verdict) continue;
    emitVerdict(emit, verdict);
    emitBoard(emit, monitor, live);
    emitPower(emit, live, monitor.sync.steps.list());
    for (const channel of monitor.channels()) emitChannel(emit, channel);
  }
  return { type: registry.contentType, body: await registry.metrics() };
}

function record(
  registry: Registry,
  name: string,
  help: string,
  labels: Labels,
  value: number,
): void {
  const Kind = name.endsWith('_total') ? Counter : Gauge;
  const metric =
    registry.getSingleMetric(name) ??
    new Kind({ name, help, labelNames: Object.keys(labels), registers: [registry] });
  const given = Object.fromEntries(Object.entries(labels).filter(([, text]) => text !== undefined));
  if (metric instanceof Gauge) metric.set(given, value);
  else if (metric instanceof Counter && value >= 0) metric.inc(given, value);
}

function emitVerdict(emit: Emit, { well, troubles }: Verdict): void {
  emit('well', 'Whether the board has no trouble that is a fault.', {}, Number(well));
  for (const { tone, kind, name, domain } of troubles) {
    emit('trouble', 'Something that is wrong now.', { tone, kind, name, domain }, 1);
  }
}

function emitBoard(emit: Emit, monitor: Monitor, details: Details): void {
  const { info, stats, bootedAtMs } = details;
  const { board, version, fingerprint } = info;
  const { tally } = monitor.sync;
  emit('board_info', 'Which board and firmware this is.', { board, version, fingerprint }, 1);
  if (info.unitId) emit('unit_info', 'Which unit this is.', { unit_id: info.unitId }, 1);
  emit('boots_total', 'Starts of the firmware.', {}, info.boot);
  emit('uptime_seconds', 'Time since that start.', {}, fromMilli(monitor.nowMs() - bootedAtMs));
  emit('flash_errors_total', 'Failed flash operations since boot.', {}, stats.flashErrors);
  emit('erased_pages', 'Journal pages that are erased ahead of need.', {}, stats.erasedPages);
  emit('lost_events_total', 'Events that missed the journal since boot.', {}, stats.lostEvents);
  for (const { name: chip, state, busErrors } of info.chips) {
    const isFitted = state !== NOT_FITTED;
    emit('chip_fitted', 'Whether the chip is fitted.', { chip }, Number(isFitted));
    // An alert on a chip that is not ready must stay quiet for an empty slot.
    if (isFitted)
      emit('chip_ready', 'Whether the chip is ready.', { chip }, Number(state === 'ready'));
    emit('chip_bus_errors_total', 'Failed I2C transfers since boot.', { chip }, busErrors);
    const records = tally.records.get(chip) ?? 0;
    emit('fault_records_total', 'Fault records since this server started.', { chip }, records);
  }
  for (const { name: channel } of info.channels) {
    const alarms = tally.alarms.get(channel) ?? 0;
    emit('alarms_total', 'Alarms since this server started.', { channel }, alarms);
  }
}

function emitPower(emit: Emit, switching: Switching, steps: StepTime[]): void {
  const { power, domains, latches, inputs } = switching;
  if (power) emit('power_state', 'The state of the power sequence.', { state: power.state }, 1);
  for (const { name: domain, state, step } of domains) {
    emit('domain_state', 'The state of a power domain.', { domain, state }, 1);
    emit('domain_steps_on', 'How many of its steps are switched on.', { domain }, step);
  }
  const sequences = domains.length > 0 ? domains : [{ name: undefined, reason: power?.reason }];
  for (const { name: domain, reason } of sequences) {
    if (reason) emit('power_held_off', 'Power is not on, for this reason.', { domain, reason }, 1);
  }
  for (const { domain, step, direction, tookMs } of steps) {
    const labels = { domain, step: String(step), direction };
    emit(
      'step_duration_seconds',
      'How long a step took, the last time.',
      labels,
      fromMilli(tookMs),
    );
  }
  for (const { name: channel, domain } of latches) {
    emit('latched', 'A fault on this channel has latched its action.', { channel, domain }, 1);
  }
  for (const { name: input, state: present, reason, description } of inputs) {
    emit('input_fitted', 'Whether the input is fitted.', { input }, Number(reason !== NOT_FITTED));
    emit('input_info', 'What an input is.', { input, description }, 1);
    for (const state of INPUT_STATES) {
      const holds = Number(state === present);
      emit('input_state', '1 for the state that the input is in.', { input, state }, holds);
    }
  }
}

function emitChannel(emit: Emit, view: ChannelView): void {
  const { name: channel, chip, input, reading } = view;
  const labels = { channel, chip, input };
  const about = { description: view.description, between: view.between?.join(' ') };
  emit('channel_info', 'What a channel is.', { channel, ...about }, 1);
  const isFitted = reading?.reason !== NOT_FITTED;
  emit('channel_fitted', 'Whether the channel is fitted.', labels, Number(isFitted));
  const [quantity, unit] = QUANTITIES[view.unit];
  for (const state of STATES) {
    const holds = Number(state === (reading?.state ?? 'unknown'));
    emit('channel_state', '1 for the state that the channel is in.', { ...labels, state }, holds);
  }
  const value = reading?.state === 'unknown' ? undefined : reading?.[view.unit];
  emit(`${quantity}_${unit}`, `The measured ${quantity}.`, labels, fromMilli(value));
  emit(`setpoint_${unit}`, 'The setpoint of a trimmed rail.', labels, fromMilli(reading?.setpoint));
  for (const [limit, key] of Object.entries(LIMITS)) {
    const help = `The ${quantity} limits in force.`;
    emit(`${quantity}_limit_${unit}`, help, { ...labels, limit }, fromMilli(view[key]));
  }
}
