/** The real firmware on a simulated board, behind a cable that a test can pull, and a server. */
import { request, type OutgoingHttpHeaders } from 'node:http';
import { expect, onTestFinished, vi } from 'vitest';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { crcOf, frame } from '../../tools/device/check.js';
import { Device, type Link, type LinkListener } from '../../tools/device/index.js';
import { bootSimulation, SimulatedLink } from '../../tools/device/simulated.js';
import { Monitor } from '../../tools/serve/monitor.js';
import { startDashboard } from '../../tools/serve/server.js';
import type { BoardView } from '../../tools/serve/views.js';

export const TOKEN = 'a-token-for-the-tests';

/** The date at which every board of these tests is switched on. */
export const EPOCH_MS = Date.UTC(2026, 0, 15, 12);

/** Monitors that wait between two polls. */
const paused: (() => void)[] = [];
const pollOnce = () => paused.splice(0).forEach((resume) => resume());

/**
 * Each failed check lets every monitor poll once. A board's time passes only during a poll, so a
 * slow machine cannot miss a state.
 */
export const eventually = <T>(check: () => T | Promise<T>) =>
  vi.waitFor(
    async () => {
      try {
        return await check();
      } catch (error) {
        pollOnce();
        throw error;
      }
    },
    { timeout: 100_000, interval: 20 },
  );

const resealed = (line: string) =>
  line.replace(/^(.*),"crc":"\w+"\}$/, (_, body) => `${body},"crc":"${crcOf(body)}"}`);

export class Cable implements Link {
  readonly name = 'cable';
  /** Every command that the host sent, without its id and its check. Repeats are left out. */
  readonly sent: string[] = [];
  /** Rewrites each line as if the board had said so: its check is made to fit. */
  edit = (line: string) => line;
  /** Rewrites each command in the same way. */
  editSent = (text: string) => text;
  /** Changes each line on its way from the board, and leaves its check as it was. */
  damage = (line: string) => line;
  private readonly ids = new Set(['0']);
  private listener!: LinkListener;
  private plugged = true;
  private partial = '';
  private earlierBoardsUs = 0;

  constructor(private inner: SimulatedLink) {}

  get elapsedMs() {
    return Math.floor((this.earlierBoardsUs + this.inner.simulation.nowUs) / 1000);
  }

  open(listener: LinkListener) {
    this.listener = listener;
    const received = (text: string) => {
      const lines = (this.partial + text).split('\n');
      this.partial = lines.pop()!;
      if (this.plugged)
        for (const line of lines) listener.received(`${this.damage(resealed(this.edit(line)))}\n`);
    };
    this.inner.open({ ...listener, received });
  }

  write(text: string) {
    if (!this.plugged) return;
    const [, id, command] = /@(\d+) (.*) @/.exec(text)!;
    if (!this.ids.has(id)) this.sent.push(command);
    this.ids.add(id);
    this.inner.write(frame(Number(id), this.editSent(command)));
  }

  after = (ms: number, run: () => void) => this.inner.after(ms, run);
  close = () => this.inner.close();

  unplug() {
    this.plugged = false;
    this.listener.lost('was disconnected');
  }

  plug() {
    this.plugged = true;
    this.listener.opened();
  }

  async moveTo(other: SimulatedLink) {
    this.unplug();
    await this.inner.close();
    this.earlierBoardsUs += this.inner.simulation.nowUs - other.simulation.nowUs;
    this.inner = other;
    this.plugged = true;
    this.open(this.listener);
  }
}

export async function bootBoard(name = 'demo') {
  const simulation = bootSimulation(await findBoard(name));
  simulation.run(500);
  return simulation;
}

interface RigOptions {
  boards?: string[];
  control?: boolean;
  /** False makes the server take the board for a real one. */
  simulated?: boolean;
  /** Runs on each board before the server sees it. */
  before?: (simulation: Awaited<ReturnType<typeof bootBoard>>, cable: Cable) => void;
}

/** `simulation`, `cable` and `monitor` are the first board's. All of it ends with the test. */
export async function startRig({
  boards = ['demo'],
  control,
  simulated = true,
  before,
}: RigOptions = {}) {
  const clock = { skewMs: 0 };
  let ending = false;
  const pause = () => new Promise<void>((resume) => (ending ? resume() : paused.push(resume)));
  const all = [];
  for (const name of boards) {
    const simulation = await bootBoard(name);
    const cable = new Cable(new SimulatedLink(simulation, 'virtual'));
    before?.(simulation, cable);
    const nowMs = () => EPOCH_MS + cable.elapsedMs + clock.skewMs;
    const monitor = new Monitor(`sim:${name}`, new Device(cable), {
      simulation: simulated ? simulation : undefined,
      nowMs,
      pause,
    });
    all.push({ simulation, cable, monitor });
  }
  const monitors = all.map(({ monitor }) => monitor);
  const dashboard = await startDashboard(
    monitors,
    { host: '127.0.0.1', port: 0 },
    control ? TOKEN : undefined,
  );
  let stopped: Promise<void> | undefined;
  const stopServer = () => (stopped ??= dashboard.close());
  onTestFinished(async () => {
    await stopServer();
    ending = true;
    const closing = monitors.map((monitor) => monitor.close());
    pollOnce();
    await Promise.all(closing);
  });

  const send = (method: string, path: string, headers: OutgoingHttpHeaders = {}, body?: string) =>
    new Promise<{ status: number; headers: OutgoingHttpHeaders; text: string }>(
      (resolve, reject) => {
        request(dashboard.url, { method, path, headers }, async (response) => {
          const text = Buffer.concat(await response.toArray()).toString();
          resolve({ status: response.statusCode!, headers: response.headers, text });
        })
          .on('error', reject)
          .end(body);
      },
    );
  const get = async (path: string) => JSON.parse((await send('GET', path)).text);
  const view = (): Promise<BoardView> => get('/api/boards/0');
  const metrics = async () => (await send('GET', '/metrics')).text;
  const act = async (action: unknown, headers: OutgoingHttpHeaders = {}, board = 0) => {
    const { status, text } = await send(
      'POST',
      `/api/boards/${board}/control`,
      { 'Content-Type': 'application/json', Authorization: `Bearer ${TOKEN}`, ...headers },
      typeof action === 'string' ? action : JSON.stringify(action),
    );
    return { status, ...JSON.parse(text) };
  };

  await eventually(() => {
    for (const { link, sync } of monitors) {
      expect(link).toBe('online');
      expect(sync.journal.entries()).not.toEqual([]);
    }
  });
  return { ...all[0], all, clock, url: dashboard.url, stopServer, send, get, view, metrics, act };
}

/** The value of the one series with this name and these labels, if there is one. */
export function series(text: string, name: string, ...labels: string[]): number | undefined {
  const lines = text
    .split('\n')
    .filter(
      (line) =>
        line.startsWith(`railkeeper_${name}{`) && labels.every((label) => line.includes(label)),
    );
  expect(lines.length).toBeLessThanOrEqual(1);
  return lines.length ? Number(lines[0].split(' ').at(-1)) : undefined;
}
