/** The routes. */
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { DeviceError } from '../device/link.js';
import { onlyReads } from '../device/protocol.js';
import { formatAddress, isLoopback, type Address } from './address.js';
import { loadAssets } from './assets.js';
import { parseAction, parseCommand } from './control.js';
import { faultView } from './faults.js';
import { checkOrigin, guardControl, guardRead, type Policy } from './guards.js';
import { json, readJson, Refusal, reply, type Content } from './http.js';
import { renderMetrics } from './metrics.js';
import type { Monitor } from './monitor.js';
import { boardView, news, overview } from './present.js';

const MAX_HEADER_BYTES = 16_384;
const MAX_CONNECTIONS = 256;
const REQUEST_DEADLINE_MS = 10_000;

const BOARD_ROUTE = /^\/api\/boards\/(\d+)(?:\/(control|console|news)|\/faults\/(\d+))?$/;

export interface Dashboard {
  url: string;
  loopback: boolean;
  close(): Promise<void>;
}

/** With a `token`, control is on. */
export async function startDashboard(
  monitors: Monitor[],
  address: Address,
  token?: string,
): Promise<Dashboard> {
  const assets = loadAssets();
  const policy: Policy = { host: address.host, loopback: true, token };

  /** A CLI's command is held to the page's rules: reading is open, and a change needs the token. */
  async function relay(monitor: Monitor, request: IncomingMessage): Promise<Content> {
    checkOrigin(request.headers);
    const command = parseCommand(await readJson(request));
    if (!onlyReads(command)) guardControl(policy, request.headers);
    const { rows, done } = await monitor.relay(command);
    return json({ lines: [...rows, done] });
  }

  async function route(request: IncomingMessage): Promise<Content> {
    guardRead(policy, request.headers);
    const [path, query] = request.url!.split('?');
    const [, board, part, fault] = BOARD_ROUTE.exec(path) ?? [];
    allowMethods(request, part === 'control' || part === 'console' ? ['POST'] : ['GET', 'HEAD']);
    if (part === 'control') guardControl(policy, request.headers);

    if (path === '/metrics') return renderMetrics(monitors);
    if (path === '/api/boards') return json(overview(monitors, token !== undefined));
    if (board === undefined) return assets.get(path) ?? missing('page');

    const monitor = monitors[Number(board)] ?? missing('board');
    if (part === 'console') return relay(monitor, request);
    if (part === 'control') return json(await monitor.act(parseAction(await readJson(request))));
    if (fault) return json(faultView(monitor, Number(fault)) ?? missing('incident'));
    const known = new URLSearchParams(query);
    if (part === 'news') return json(news(monitor, cursor(known, 'after')));
    return json(boardView(monitor, cursor(known, 'frame'), cursor(known, 'revision')));
  }

  const limits = {
    maxHeaderSize: MAX_HEADER_BYTES,
    requestTimeout: REQUEST_DEADLINE_MS,
    connectionsCheckingInterval: REQUEST_DEADLINE_MS / 2,
  };
  const server = createServer(limits, (request, response) => {
    route(request).then(
      (content) => reply(response, 200, content),
      (error: Error) => {
        const { status, message, headers } = asRefusal(error);
        const failure = error instanceof DeviceError ? error.failure : undefined;
        // Closing spares us the rest of a body that we have turned down.
        reply(response, status, json({ ok: false, message, failure }), {
          ...headers,
          Connection: 'close',
        });
      },
    );
  });
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(address.port, address.host), 'listening').catch((error) => {
    throw new Error(`Cannot listen on ${formatAddress(address)}: ${explain(error)}.`);
  });

  const bound = server.address() as AddressInfo;
  policy.loopback = isLoopback(bound.address);
  return {
    url: `http://${formatAddress({ host: address.host, port: bound.port })}/`,
    loopback: policy.loopback,
    async close() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}

function allowMethods(request: IncomingMessage, methods: string[]): void {
  if (methods.includes(request.method!)) return;
  throw new Refusal(405, `Use ${methods[0]} here.`, { Allow: methods.join(', ') });
}

function missing(what: string): never {
  throw new Refusal(404, `There is no such ${what}.`);
}

/** How far the page has got already; -1 when it has nothing. */
function cursor(query: URLSearchParams, name: string): number {
  const text = query.get(name) ?? '-1';
  if (!/^-?\d{1,15}$/.test(text)) throw new Refusal(400, `"${name}" must be a whole number.`);
  return Number(text);
}

function asRefusal(error: Error): Refusal {
  if (error instanceof Refusal) return error;
  return new Refusal(error instanceof DeviceError ? 504 : 500, error.message);
}

function explain(error: NodeJS.ErrnoException): string {
  const causes: Record<string, string> = {
    EADDRINUSE: 'the port is in use. Choose another with --listen',
    EACCES: 'this user may not open that port. Choose one above 1023',
    EADDRNOTAVAIL: 'that is not an address of this machine',
  };
  return causes[error.code ?? ''] ?? error.message;
}
