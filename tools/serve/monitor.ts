/** Polls one board, and holds what the page and the metrics say about it. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { DoneLine, LatchLine, ReadingLine } from '../../firmware/protocol/lines.js';
import type { Device } from '../device/device.js';
import { DeviceError } from '../device/link.js';
import { rowsOf, type DeviceInfo, type Unasked } from '../device/protocol.js';
import { commandFor, type Action } from './control.js';
import { History } from './history.js';
import { Refusal } from './http.js';
import type { JournalLine } from './journal.js';
import { JournalSync } from './sync.js';
import type { ChannelView, LinkState } from './views.js';

const POLL_PAUSE_MS = 250;
const DETAILS_EVERY_MS = 5000;

/** Readings older than this are withheld. It leaves room for eight full chips at 115200 baud. */
export const FRESH_MS = 5000;

/** Events that change no limit, chip state, power state or latch. */
const PLAIN_EVENTS = new Set(['alarm', 'warning', 'clear', 'unreadable', 'readable']);

/** Calendar time that never steps, so that setting the host's clock cannot revive a reading. */
const steadyNowMs = (): number => Math.round(performance.timeOrigin + performance.now());

export interface Timing {
  nowMs?: () => number;
  /** Waits between two polls. */
  pause?: () => Promise<void>;
}

/** What changes seldom, and is too long to ask for with every reading. */
export interface Details {
  info: DeviceInfo;
  /** When the board booted, by our clock. */
  bootedAtMs: number;
  /** Left out for a board with no sequence. */
  power?: string;
  latches: LatchLine[];
  stats: DoneLine;
}

export class Monitor {
  readonly history = new History();
  readonly sync: JournalSync;
  readonly nowMs: () => number;
  /** Kept while the board is away, for its names. */
  details: Details | undefined;
  private latest: { atMs: number; readings: Map<string, ReadingLine> } | undefined;
  /** Rises with every change of the connection. */
  private connections = 0;
  private detailsDueAtMs = 0;
  private lastError: string | undefined;
  private acting = false;
  private readonly polling: Promise<void>;

  constructor(
    readonly label: string,
    private readonly device: Device,
    { nowMs = steadyNowMs, pause = () => sleep(POLL_PAUSE_MS) }: Timing = {},
  ) {
    this.nowMs = nowMs;
    this.sync = new JournalSync(device, (line) => this.timeOf(line));
    device.onLine((line) => this.take(line));
    device.onState(() => {
      this.latest = undefined;
      this.connections++;
      this.history.interrupt();
      this.sync.noteMissed();
    });
    this.polling = this.pollUntilClosed(pause);
  }

  get link(): LinkState {
    if (this.device.state === 'connecting') return 'silent';
    if (this.device.state !== 'connected') return 'disconnected';
    return this.latest && this.nowMs() - this.latest.atMs <= FRESH_MS ? 'online' : 'busy';
  }

  get problem(): string | undefined {
    if (this.link !== 'busy') return this.device.problem;
    return this.lastError ?? 'The board has given no fresh readings. It may be on a long command.';
  }

  /** The one way to the readings, so that nothing can show a stale one. */
  channels(): ChannelView[] {
    const readings = this.link === 'online' ? this.latest?.readings : undefined;
    return (this.details?.info.channels ?? []).map((channel) => ({
      ...channel,
      reading: readings?.get(channel.name),
    }));
  }

  /** An action is never queued: by the time that it ran, its reason might have passed. */
  async act(action: Action): Promise<DoneLine> {
    if (this.acting) throw new Refusal(409, 'Another action is still running. Nothing was sent.');
    if (this.link !== 'online') throw new Refusal(503, `${this.problem} Nothing was sent.`);
    const command = commandFor(action, this.channels());
    this.acting = true;
    try {
      return (await this.device.command(command)).done;
    } finally {
      this.acting = false;
      this.detailsDueAtMs = 0;
    }
  }

  async close(): Promise<void> {
    await this.device.close();
    await this.polling;
  }

  private take(line: Unasked): void {
    if (line.type === 'dropped') this.sync.noteMissed();
    else this.sync.take(line, this.nowMs());
    if (line.type !== 'event' || !PLAIN_EVENTS.has(line.kind)) this.detailsDueAtMs = 0;
  }

  private timeOf({ boot, uptimeMs }: JournalLine): number | undefined {
    if (boot !== this.details?.info.boot) return undefined;
    return Math.min(this.details.bootedAtMs + uptimeMs, this.nowMs());
  }

  private async pollUntilClosed(pause: () => Promise<void>): Promise<void> {
    while (this.device.state !== 'closed') {
      try {
        if (this.device.state === 'connected') await this.poll();
        this.lastError = undefined;
      } catch (error) {
        if (!(error instanceof DeviceError)) throw error;
        this.lastError = error.message;
        this.detailsDueAtMs = 0;
      }
      await pause();
    }
  }

  private async poll(): Promise<void> {
    const rows = rowsOf(await this.device.command('status'), 'reading');
    const atMs = this.nowMs();
    const { latest: before, connections } = this;
    // A margin that expires moves the limits with the setpoint; the two must be shown together.
    const moved = rows.some((row) => row.setpoint !== before?.readings.get(row.name)?.setpoint);
    if (!before || moved) await this.readDetails();
    // The board went away and came back since those readings.
    if (this.connections !== connections || !this.details) return;

    const readings = new Map(rows.map((row) => [row.name, row]));
    if (before && atMs - before.atMs > FRESH_MS) this.history.interrupt();
    this.latest = { atMs, readings };
    this.history.add(
      atMs,
      this.details.info.channels.map(({ name, unit, under, over }) => [
        readings.get(name)?.[unit] ?? null,
        under ?? null,
        over ?? null,
      ]),
    );
    // On a large board these take seconds, so they wait until the readings are out.
    if (this.nowMs() >= this.detailsDueAtMs) await this.readDetails();
    await this.sync.step(this.nowMs());
  }

  private async readDetails(): Promise<void> {
    this.detailsDueAtMs = this.nowMs() + DETAILS_EVERY_MS;
    await this.device.command('info');
    const info = this.device.info!;
    const bootedAtMs = this.nowMs() - info.uptimeMs;
    const power = await this.device.command('power');
    const stats = (await this.device.command('stats')).done;
    if (info.fingerprint !== this.details?.info.fingerprint) this.history.clear();
    const latches = rowsOf(power, 'latch');
    this.details = { info, bootedAtMs, power: power.done.state, latches, stats };
  }
}
