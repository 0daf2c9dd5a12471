/** Polls one board, and holds what the page and the metrics say about it. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { ChannelLine } from '../../firmware/protocol/lines.js';
import type { Simulation } from '../../hal/sim/index.js';
import type { Device } from '../device/device.js';
import { DeviceError, isStopped } from '../device/link.js';
import { onlyReads, rowsOf, switchesOff, wordsOf } from '../device/protocol.js';
import type { Anchor, Reply, Unasked } from '../device/protocol.js';
import type { JournalLine } from '../evidence/incidents.js';
import { toneOfReading } from '../evidence/readings.js';
import { judge, type Verdict } from '../evidence/verdict.js';
import { commandFor, type Action } from './control.js';
import { readSwitching, type Details, type Switching } from './details.js';
import { History } from './history.js';
import { Refusal } from './http.js';
import { inject } from './injector.js';
import { NewsLog } from './news.js';
import { knownRead } from './reads.js';
import { JournalSync } from './sync.js';
import type { ActionReply, ChannelView, LinkState, ReadingView } from './views.js';

const POLL_PAUSE_MS = 250;
const DETAILS_EVERY_MS = 5000;
/** The board stores the time again only when its own clock has drifted. */
const TIME_EVERY_MS = 600_000;
/** A board that is this far off at two looks in a row is told, so that the journal's dates stay the page's. */
const MAX_DRIFT_MS = 1000;

/** Reads of a CLI that may wait for the board at one time. So many offs may, too. */
export const MAX_RELAYED = 4;

/** Readings older than this are withheld. It leaves room for eight full chips at 115200 baud. */
export const FRESH_MS = 5000;

/** Events that change no limit, chip state, output or latch. */
const PLAIN_EVENTS = new Set('alarm warning clear unreadable readable input step clock'.split(' '));

/** Calendar time that never steps, so that setting the host's clock cannot revive a reading. */
const steadyNowMs = (): number => Math.round(performance.timeOrigin + performance.now());

export interface MonitorOptions {
  /** The board behind the device, if it is simulated. Faults can then be injected. */
  simulation?: Simulation;
  nowMs?: () => number;
  /** Waits between two polls. */
  pause?: () => Promise<void>;
}

export class Monitor {
  readonly history = new History();
  readonly news = new NewsLog();
  readonly sync: JournalSync;
  readonly simulation: Simulation | undefined;
  readonly nowMs: () => number;
  /** Kept while the board is away, for its names. */
  details: Details | undefined;
  /** Rises with every change of the connection. */
  connections = 0;
  /** Why the device is not connected. It reads on from its name. */
  absence: string | undefined = 'has not answered yet';
  private switching: Switching | undefined;
  private latest: { atMs: number; readings: Map<string, ReadingView> } | undefined;
  private detailsDueAtMs = 0;
  private detailsHadTurn = false;
  private timeDueAtMs = 0;
  private driftedLooks = 0;
  private readonly epochMs: () => number;
  private relayed = 0;
  private lastError: string | undefined;
  private changing = 0;
  private readonly polling: Promise<void>;

  constructor(
    readonly label: string,
    private readonly device: Device,
    { simulation, nowMs, pause = () => sleep(POLL_PAUSE_MS) }: MonitorOptions = {},
  ) {
    this.simulation = simulation;
    this.nowMs = nowMs ?? steadyNowMs;
    this.epochMs = nowMs ?? Date.now;
    if (device.state === 'connected') this.absence = undefined;
    this.sync = new JournalSync(device, (line) => this.timeOf(line));
    device.onLine((line) => this.take(line));
    device.onState((state, reason) => {
      this.absence =
        state === 'connected'
          ? undefined
          : state === 'connecting' && !isStopped(reason)
            ? 'does not answer the server'
            : reason;
      this.timeDueAtMs = 0;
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

  get anchor(): Anchor | undefined {
    return this.device.anchor;
  }

  /** Also before the first poll has ended, when a record may already need their trip points. */
  get knownChannels(): ChannelLine[] {
    return this.device.info?.channels ?? [];
  }

  /** The board's state, only while its readings are fresh. */
  get live(): (Details & Switching) | undefined {
    const { link, details, switching } = this;
    return link === 'online' && details && switching ? { ...details, ...switching } : undefined;
  }

  /** The one way to the readings, so that nothing can show a stale one. */
  channels(): ChannelView[] {
    const readings = this.link === 'online' ? this.latest?.readings : undefined;
    return (this.details?.info.channels ?? []).map((channel) => ({
      ...channel,
      reading: readings?.get(channel.name),
    }));
  }

  /** Only while the board's readings are fresh. */
  verdict(): Verdict | undefined {
    const { live } = this;
    const readings = this.channels().flatMap(({ reading }) => reading ?? []);
    return live && judge({ ...live.info, ...live, readings });
  }

  async act(action: Action): Promise<ActionReply> {
    // A fault that has silenced the board must still be one that can be taken back.
    if (action.action === 'inject') return inject(this.simulation, action.command);
    const isOff = action.action === 'power' && action.state === 'off';
    const known = isOff && this.link === 'busy' ? (this.switching ?? { domains: [] }) : this.live;
    if (!known) throw new Refusal(503, `${this.problem} Nothing was sent.`);
    const reply = await this.change(commandFor(action, this.channels(), known.domains));
    return action.action === 'clear'
      ? { ...reply.done, cleared: rowsOf(reply, 'latch') }
      : reply.done;
  }

  /** Runs a CLI's command. The caller has checked the token if it changes anything. */
  async relay(command: string): Promise<Reply> {
    if (this.device.state !== 'connected')
      throw new Refusal(503, `${this.problem} Nothing was sent.`);
    if (!onlyReads(command)) return this.change(command);
    if (this.relayed >= MAX_RELAYED) {
      throw new Refusal(429, `${MAX_RELAYED} commands are waiting for this board. Try again.`);
    }
    this.relayed++;
    return this.read(command).finally(() => this.relayed--);
  }

  async close(): Promise<void> {
    await this.device.close();
    await this.polling;
  }

  private async read(command: string): Promise<Reply> {
    const { domains } = this.switching ?? (await readSwitching(this.device));
    const { channels, chips } = this.device.info!;
    const line = knownRead(command, { CHANNEL: channels, CHIP: chips, DOMAIN: domains });
    return typeof line === 'string' ? this.device.command(line) : { rows: [], done: line };
  }

  /** A change never waits for another: by the time that it ran, its reason might have passed. An off overtakes. */
  private async change(command: string): Promise<Reply> {
    if (this.changing > (switchesOff(command) ? MAX_RELAYED : 0))
      throw new Refusal(409, 'Another action is still running. Nothing was sent.');
    this.changing++;
    try {
      return await this.device.command(command);
    } finally {
      this.changing--;
      // A board file comes in many lines, and changes nothing until the board restarts.
      if (wordsOf(command)[0] !== 'apply') this.detailsDueAtMs = 0;
    }
  }

  private take(line: Unasked): void {
    this.news.add(line);
    if (line.type === 'dropped') this.sync.noteMissed();
    else this.sync.take(line, this.nowMs());
    const isPlain = line.type === 'event' ? PLAIN_EVENTS.has(line.kind) : line.type === 'record';
    if (!isPlain) this.detailsDueAtMs = 0;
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
    else this.switching = await readSwitching(this.device, this.switching);
    // The board went away and came back since those readings.
    if (this.connections !== connections || !this.details) return;

    const readings = new Map(rows.map((row) => [row.name, { ...row, tone: toneOfReading(row) }]));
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
    // On a large board each of these takes seconds, so they take turns between the readings.
    this.detailsHadTurn = !this.detailsHadTurn && this.nowMs() >= this.detailsDueAtMs;
    await (this.detailsHadTurn ? this.readDetails() : this.sync.step(this.nowMs()));
  }

  private async readDetails(): Promise<void> {
    this.detailsDueAtMs = this.nowMs() + DETAILS_EVERY_MS;
    await this.device.command('info');
    const info = this.device.info!;
    const bootedAtMs = this.nowMs() - info.uptimeMs;
    const { epochMs = 0, uptimeMs = 0 } = this.anchor ?? {};
    const driftMs = this.epochMs() - epochMs - (info.uptimeMs - uptimeMs);
    this.driftedLooks = Math.abs(driftMs) > MAX_DRIFT_MS ? this.driftedLooks + 1 : 0;
    if (this.nowMs() >= this.timeDueAtMs || this.driftedLooks > 1) {
      this.driftedLooks = 0;
      this.timeDueAtMs = this.nowMs() + TIME_EVERY_MS;
      await this.device.tellTime(this.epochMs);
    }
    const switching = await readSwitching(this.device);
    const outputs = rowsOf(await this.device.command('output'), 'output');
    const stats = (await this.device.command('stats')).done;
    if (info.fingerprint !== this.details?.info.fingerprint) this.history.clear();
    this.details = { info, bootedAtMs, stats, outputs };
    this.switching = switching;
  }
}
