/** Opens the boards that the command line names, and serves them until told to stop. */
import { once } from 'node:events';
import { findSimulated } from '../sim/boards.js';
import { harmless } from '../table.js';
import { WARM_UP_MS } from '../target.js';
import { openSerial } from '../../device/serial.js';
import { openSimulated } from '../../device/simulated.js';
import { parseListen } from '../../serve/address.js';
import { chooseToken } from '../../serve/guards.js';
import { Monitor } from '../../serve/monitor.js';
import { startDashboard } from '../../serve/server.js';

/** With the bounds on each board's history and journal, this bounds the server's memory. */
export const MAX_BOARDS = 32;

export interface ServeOptions {
  port?: string[];
  sim?: string[];
  listen: string;
  control?: boolean;
}

function checkBoards(ports: string[], sims: string[]): void {
  if (ports.length + sims.length > MAX_BOARDS) {
    throw new Error(`One server takes at most ${MAX_BOARDS} boards. Start another for the rest.`);
  }
  const twice = ports.find((path, index) => ports.indexOf(path) !== index);
  if (twice !== undefined) throw new Error(`--port ${twice} is given twice.`);
}

export async function serve(options: ServeOptions, stop: AbortSignal): Promise<void> {
  const { port: ports = [], sim: sims = [], control } = options;
  checkBoards(ports, sims);
  const address = parseListen(options.listen);
  const ownToken = process.env.RAILKEEPER_TOKEN;
  const token = control ? chooseToken(ownToken) : undefined;
  const boards = await Promise.all(sims.map((name) => findSimulated(name)));

  const monitors: Monitor[] = [];
  try {
    for (const path of ports) {
      const device = openSerial(path);
      device.onState((state, reason) => {
        if (state !== 'closed') console.error(harmless(`${path} ${reason}.`));
      });
      monitors.push(new Monitor(path, device));
    }
    for (const [index, name] of sims.entries()) {
      // The label tells a board's metrics apart, so twins are numbered.
      const twins = sims.slice(0, index).filter((earlier) => earlier === name).length;
      const { board, code } = boards[index];
      const device = openSimulated(board, { pace: 'real', warmUpMs: WARM_UP_MS, code });
      monitors.push(
        new Monitor(`sim:${name}${twins ? `#${twins + 1}` : ''}`, device, {
          simulation: device.simulation,
        }),
      );
    }
    const dashboard = await startDashboard(monitors, address, token);
    console.log(`Dashboard: ${dashboard.url}\nMetrics:   ${dashboard.url}metrics`);
    if (token === undefined) console.log('Control:   off');
    else console.log(`Control:   on, with the token ${ownToken ? 'in RAILKEEPER_TOKEN' : token}`);
    if (!dashboard.loopback) {
      const secret = token === undefined ? '' : ', and the token crosses it unencrypted';
      console.error(`Anyone on the network can read these boards${secret}.`);
    }
    if (!stop.aborted) await once(stop, 'abort');
    await dashboard.close();
  } finally {
    await Promise.all(monitors.map((monitor) => monitor.close()));
  }
}
