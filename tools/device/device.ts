/** A Railkeeper board at the other end of a link. It reconnects by itself until it is closed. */
import { EventEmitter } from 'node:events';
import type { EventLine, Line, RecordLine } from '../../firmware/protocol/lines.js';
import { sendAhead } from './ahead.js';
import { isUnasked, Numbering, randomId, type Checked } from './check.js';
import { CheckedExchange } from './checked-exchange.js';
import { Exchange, type CommandOptions } from './exchange.js';
import { Handshake, type Greeting } from './handshake.js';
import { DeviceError, stoppedBecause, waitOn, type DeviceFailure, type Link } from './link.js';
import { checkCommand, QUIET_MS, toInfo } from './protocol.js';
import type { Anchor, DeviceInfo, Reply, Unasked } from './protocol.js';
import { LineReader } from './reader.js';

/** Long enough for an ESP32 that the opening of its port did reset. */
export const CONNECT_TIMEOUT_MS = 5000;

/** While lines keep coming: a large board on a slow engine, or an earlier host's listing. */
const BUSY_TIMEOUT_MS = 60_000;

/** `connecting`: the link is open, and the device has yet to say who it is. */
export type ConnectionState = 'disconnected' | 'connecting' | 'connected' | 'closed';

/** What a command needs of a board, whether it holds the link itself or a server does. */
export interface Connection extends Omit<
  Pick<Device, keyof Device>,
  'link' | 'tellTime' | 'sendAhead'
> {
  readonly link: Pick<Link, 'name' | 'after'>;
}

export class Device {
  state: ConnectionState = 'disconnected';
  /** From the latest connection, restart or `info` command. */
  info: DeviceInfo | undefined;
  /** Dates the running boot, also on a firmware that cannot store the time. Set by `tellTime`. */
  anchor: Anchor | undefined;
  private readonly listeners = new EventEmitter().setMaxListeners(0);
  private readonly reader = new LineReader(
    (line) => this.take(line),
    () => this.noteDamage(),
    ({ message }) => this.noteFatal(stoppedBecause(message)),
    (checked) => this.takeChecked(checked),
  );
  private handshake: Handshake | undefined;
  private exchange: Exchange | CheckedExchange | undefined;
  /** The id of the last checked command. Absent on an unchecked line. */
  private lastId: number | undefined;
  private numbering = new Numbering();
  private queue: Promise<unknown> = Promise.resolve();
  private lossReason: string | undefined;
  /** What the board last said of why it stopped, until it answers again or its port is lost. */
  private stopReason: string | undefined;
  private newestSeq = -1;

  constructor(
    readonly link: Link,
    private readonly newId = randomId,
  ) {
    link.open({
      opened: () => {
        this.reader.reset();
        this.numbering = new Numbering();
        this.synchronise('unreachable', 'is open');
      },
      received: (text) => {
        this.handshake?.noteText();
        this.reader.push(text);
      },
      lost: (reason) => {
        this.lossReason = reason;
        this.enter('disconnected', 'unreachable', reason);
      },
    });
  }

  /**
   * Events, new records and `dropped` lines. What happens while the state is not `connected` may
   * be only in the journal: ask with `events SEQ` and `faults SEQ`. Returns a function that stops it.
   */
  onLine(listener: (line: Unasked) => void): () => void {
    this.listeners.on('line', listener);
    return () => void this.listeners.off('line', listener);
  }

  /** A restart goes through `connecting` too. `reason` reads on from the link's name. */
  onState(listener: (state: ConnectionState, reason: string) => void): () => void {
    this.listeners.on('state', listener);
    return () => void this.listeners.off('state', listener);
  }

  /** Why the device is not connected, as a sentence. */
  get problem(): string | undefined {
    if (this.state === 'connected') return undefined;
    return `${this.link.name} ${this.stopReason ?? this.handshake?.diagnosis() ?? this.lossReason ?? 'did not open'}.`;
  }

  /** Waits for the connection, or throws a `DeviceError` that says what to check. */
  connected(timeoutMs = CONNECT_TIMEOUT_MS): Promise<DeviceInfo> {
    return this.waitFor(timeoutMs, ['connected', 'closed']);
  }

  /** The same for a port that should be there now: one that does not open fails at once. */
  firstConnected(): Promise<DeviceInfo> {
    return this.waitFor(CONNECT_TIMEOUT_MS, ['connected', 'closed', 'disconnected']);
  }

  /** Lets `ms` of the device's time pass, or less if `stop` is aborted. */
  wait(ms: number, stop?: AbortSignal): Promise<void> {
    return waitOn(this.link, ms, stop);
  }

  /**
   * Runs one command, after those asked for before it. It is never carried out twice, except that an
   * `off` is also sent ahead while it waits. A refusal is a reply with `ok: false`; no usable
   * answer is a `DeviceError`.
   */
  async command(text: string, options: CommandOptions = {}): Promise<Reply> {
    checkCommand(text);
    const stopAhead = this.sendAhead(text);
    return this.enqueue(() => this.send(text.trim(), options, stopAhead)).finally(stopAhead);
  }

  /** For an `off` that will be asked for once the device is connected. Returns a function that stops it. */
  sendAhead(text: string): () => void {
    const isChecked = (): boolean =>
      this.handshake?.isChecked ?? (this.state === 'connected' && this.lastId !== undefined);
    return sendAhead(this.link, text.trim(), isChecked);
  }

  /**
   * Sends `time`, so that the journal can be dated. Call it on connecting or after `info`, whose
   * uptime it takes as the present. It never fails: an older firmware refuses the command, and the
   * next command will meet a link that is down.
   */
  async tellTime(epochMs: () => number = Date.now): Promise<void> {
    await this.enqueue(async () => {
      if (this.state !== 'connected' || !this.info) return;
      const { boot, uptimeMs } = this.info;
      const nowMs = Math.round(epochMs());
      this.anchor = { boot, uptimeMs, epochMs: nowMs };
      await this.send(`time ${nowMs}`, { timeoutMs: QUIET_MS });
    }).catch((error) => {
      if (!(error instanceof DeviceError)) throw error;
    });
  }

  async close(): Promise<void> {
    this.lossReason = 'was closed';
    this.enter('closed', 'closed', this.lossReason);
    await this.link.close();
  }

  private enqueue<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }

  private async waitFor(timeoutMs: number, ends: ConnectionState[]): Promise<DeviceInfo> {
    const ended = new AbortController();
    // A link starts as `disconnected`, which is no failure until it has given a reason.
    const untried = this.state === 'disconnected' && this.lossReason === undefined;
    if (ends.includes(this.state) && !untried) ended.abort();
    const stopListening = this.onState((state) => ends.includes(state) && ended.abort());
    for (
      let waitedMs = 0;
      !ended.signal.aborted && waitedMs < BUSY_TIMEOUT_MS;
      waitedMs += timeoutMs
    ) {
      const before = this.handshake?.linesHeard ?? 0;
      await this.wait(timeoutMs, ended.signal);
      if ((this.handshake?.linesHeard ?? 0) === before) break;
    }
    stopListening();
    if (this.state === 'connected') return this.info!;
    throw new DeviceError(this.state === 'closed' ? 'closed' : 'unreachable', this.problem!);
  }

  private async send(text: string, options: CommandOptions, onTurn?: () => void): Promise<Reply> {
    while (this.state !== 'connected') await this.connected();
    onTurn?.();
    const { link } = this;
    const onStuck = this.synchronise.bind(this);
    this.exchange =
      this.lastId === undefined
        ? new Exchange(link, text, options, onStuck)
        : new CheckedExchange({ link, nextId: () => ++this.lastId!, onStuck }, text, options);
    const reply = await this.exchange.reply;
    this.info = toInfo(reply) ?? this.info;
    return reply;
  }

  private enter(state: ConnectionState, failure: DeviceFailure, reason: string): void {
    if (this.state === 'closed') return;
    this.exchange?.fail(failure, reason);
    this.exchange = undefined;
    this.handshake?.stop();
    this.handshake = undefined;
    if (state !== 'connecting') this.stopReason = undefined;
    if (state === 'connecting') {
      this.handshake = new Handshake(this.link, this.newId, failure === 'restarted', (greeting) =>
        this.greet(greeting),
      );
    }
    this.state = state;
    this.listeners.emit('state', state, reason);
  }

  private greet({ info, news, lastId }: Greeting): void {
    this.info = info;
    this.lastId = lastId;
    this.newestSeq = Math.max(-1, ...news.map((line) => ('seq' in line ? line.seq : -1)));
    this.enter('connected', 'unreachable', 'is connected');
    for (const line of news) this.listeners.emit('line', line);
  }

  private synchronise(failure: DeviceFailure, reason: string): void {
    this.enter('connecting', failure, reason);
  }

  private noteFatal(reason: string): void {
    if (this.state === 'closed' || reason === this.stopReason) return;
    this.stopReason = reason;
    // A stopped board repeats the line when it is spoken to, so a handshake keeps its own pace.
    if (this.handshake) this.listeners.emit('state', this.state, reason);
    else this.synchronise('restarted', reason);
  }

  private noteDamage(): void {
    this.handshake?.noteDamage();
    this.exchange?.noteDamage();
  }

  private takeChecked(checked: Checked): void {
    const { missed, restarted } = this.numbering.note(checked);
    const gap: Unasked[] = missed ? [{ type: 'dropped', count: missed, reason: 'cable' }] : [];
    if (this.handshake) return this.handshake.takeChecked(checked, gap);
    if (this.state !== 'connected') return;
    const line = isUnasked(checked) ? (checked.line as Unasked | undefined) : undefined;
    for (const each of line ? [...gap, line] : gap) this.listeners.emit('line', each);
    const booted = line?.type === 'event' && line.kind === 'boot';
    if (restarted || booted || this.lastId === undefined)
      this.synchronise('restarted', 'restarted');
    else if (!isUnasked(checked) && this.exchange instanceof CheckedExchange) {
      if (this.exchange.take(checked)) this.exchange = undefined;
    }
  }

  private take(line: Line): void {
    if (this.handshake) return this.handshake.take(line);
    if (this.state !== 'connected') return;
    const { exchange } = this;
    if (exchange instanceof CheckedExchange) return exchange.takePlain(line);
    if (this.lastId !== undefined) return;
    if (line.type === 'event' || line.type === 'record') this.takeStamped(line, exchange);
    else if (line.type === 'dropped') this.listeners.emit('line', line);
    else if (line.type !== 'done') exchange?.add(line);
    else if (exchange?.finish(line)) this.exchange = undefined;
  }

  /** On an unchecked line a journal row looks like an unasked line: only its stamp shows that it is news. */
  private takeStamped(line: EventLine | RecordLine, exchange: Exchange | undefined): void {
    const { boot, uptimeMs } = this.info!;
    const liveOnly = line.stored === false || (line.type === 'event' && line.repeat === true);
    const listed = exchange?.lists === line.type && !liveOnly;
    const sinceInfo = line.boot > boot || (line.boot === boot && line.uptimeMs > uptimeMs);
    const news = !listed || (sinceInfo && line.seq > this.newestSeq);
    if (listed) exchange.add(line, news);
    if (!news) return;
    if (!liveOnly) this.newestSeq = Math.max(this.newestSeq, line.seq);
    this.listeners.emit('line', line);
    // Without a working flash the boot count stands still, so the boot event itself counts too.
    if (line.boot !== boot || (line.type === 'event' && line.kind === 'boot' && !listed)) {
      this.synchronise('restarted', 'restarted');
    }
  }
}
