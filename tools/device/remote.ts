/** A board whose port is held by `railkeeper serve`. The server runs each command for us. */
import { EventEmitter } from 'node:events';
import { CONNECT_TIMEOUT_MS, type Connection, type ConnectionState } from './device.js';
import { DeviceError, isStopped, waitOn } from './link.js';
import { checkCommand, onlyReads, toInfo } from './protocol.js';
import type { Anchor, DeviceInfo, Reply, Row, Unasked } from './protocol.js';
import { NEWS, RELAYED } from './relay.js';
import { findServedBoard, parseServerUrl, request } from './server.js';

const NEWS_EVERY_MS = 250;

export class RemoteDevice implements Connection {
  state: ConnectionState = 'disconnected';
  info: DeviceInfo | undefined;
  anchor: Anchor | undefined;
  readonly link: Connection['link'];
  private readonly listeners = new EventEmitter().setMaxListeners(0);
  private readonly closing = new AbortController();
  private reason = 'has not been asked yet';
  private session: string | undefined;
  /** The number of the last unasked line that we have passed on. */
  private lastLine: number | undefined;
  private listening: Promise<void> = Promise.resolve();

  constructor(
    private readonly url: URL,
    name: string,
    private readonly token: string | undefined,
  ) {
    this.link = {
      name: `${name} on ${url.origin}`,
      after(ms, run) {
        const timer = setTimeout(run, ms);
        return () => clearTimeout(timer);
      },
    };
    void this.listenUntilClosed();
  }

  get problem(): string | undefined {
    return this.state === 'connected' ? undefined : `${this.link.name} ${this.reason}.`;
  }

  onLine(listener: (line: Unasked) => void): () => void {
    this.listeners.on('line', listener);
    return () => void this.listeners.off('line', listener);
  }

  onState(listener: (state: ConnectionState, reason: string) => void): () => void {
    this.listeners.on('state', listener);
    return () => void this.listeners.off('state', listener);
  }

  async connected(timeoutMs = CONNECT_TIMEOUT_MS): Promise<DeviceInfo> {
    for (let waitedMs = 0; ; waitedMs += NEWS_EVERY_MS) {
      await this.listen();
      if (this.state === 'connected' && this.info) return this.info;
      if (this.state === 'closed') throw new DeviceError('closed', `${this.problem}`);
      if (waitedMs >= timeoutMs) throw new DeviceError('unreachable', `${this.problem}`);
      await this.wait(NEWS_EVERY_MS, this.closing.signal);
    }
  }

  firstConnected(): Promise<DeviceInfo> {
    return this.connected(0);
  }

  wait(ms: number, stop?: AbortSignal): Promise<void> {
    return waitOn(this.link, ms, stop);
  }

  async command(text: string): Promise<Reply> {
    checkCommand(text);
    if (this.state !== 'connected') await this.connected();
    const reply = await this.relay(text.trim());
    // As on a port, the events that came before the answer are heard before it.
    await this.listen();
    return reply;
  }

  async close(): Promise<void> {
    this.enter('closed', 'was closed');
    this.closing.abort();
    await this.listening;
  }

  private async relay(command: string): Promise<Reply> {
    const token = onlyReads(command) ? undefined : this.token;
    const url = new URL('console', this.url);
    const { lines } = await request(url, RELAYED, this.closing.signal, {
      body: { command },
      token,
    }).catch((error: Error) => {
      // The server's own messages say what became of the command.
      const lost = error instanceof DeviceError && error.message.startsWith(url.origin);
      if (lost && !onlyReads(command)) error.message += ' The command may have taken effect.';
      throw error;
    });
    const done = lines.pop();
    if (done?.type !== 'done')
      throw new DeviceError('garbled', `${url.origin} sent half an answer.`);
    const reply = { rows: lines as Row[], done };
    this.info = toInfo(reply) ?? this.info;
    return reply;
  }

  private enter(state: ConnectionState, reason: string): void {
    if (this.state === 'closed') return;
    const isNews = state !== this.state || (isStopped(reason) && reason !== this.reason);
    this.reason = reason;
    if (!isNews) return;
    this.state = state;
    this.listeners.emit('state', state, reason);
  }

  private async listenUntilClosed(): Promise<void> {
    while (!this.closing.signal.aborted) {
      await this.wait(NEWS_EVERY_MS, this.closing.signal);
      await this.listen();
    }
  }

  /** One request at a time, so that each line is heard once and in order. */
  private listen(): Promise<void> {
    this.listening = this.listening
      .then(() => this.fetchNews())
      .catch((error: Error) => this.enter('disconnected', `is out of reach (${error.message})`));
    return this.listening;
  }

  private async fetchNews(): Promise<void> {
    const query = this.lastLine === undefined ? '' : `?after=${this.lastLine}`;
    const news = await request(new URL(`news${query}`, this.url), NEWS, this.closing.signal);
    this.lastLine = news.last;
    this.anchor = news.anchor;
    for (const line of this.info ? news.lines : []) this.listeners.emit('line', line);
    if (news.problem !== undefined) return this.enter('disconnected', news.problem);
    if (this.state === 'connected' && news.session === this.session) return;
    this.enter('disconnected', 'restarted or was disconnected');
    await this.relay('info');
    this.session = news.session;
    this.enter('connected', 'is connected');
  }
}

/** `port` picks one of the server's boards, as `#N` or `#NAME` after the address does. */
export async function openRemote(
  address: string,
  { port, token }: { port?: string; token?: string } = {},
): Promise<RemoteDevice> {
  if (token && !/^[!-~]+$/.test(token)) {
    throw new Error('RAILKEEPER_TOKEN must be printable ASCII with no space.');
  }
  const { url, device } = await findServedBoard(parseServerUrl(address), port);
  return new RemoteDevice(url, device, token);
}
