/** Polls the server, and shows the board that the address names, or the overview. */
import type { BoardSummary, Overview } from '../views.js';
import { BoardPage } from './board.js';
import { giveUpActions } from './controls.js';
import { byId, fill } from './dom.js';
import { MAX_TABS, showFleet, showTabs } from './fleet.js';
import { get } from './request.js';
import { clockOf } from './timeline.js';

const REFRESH_MS = 500;

let page: BoardPage | undefined;
let pageKey = '';
let boards: BoardSummary[] = [];
let run = '';
/** Since when the server has not answered. */
let lostAtMs: number | undefined;
let refreshSoon = (): void => {};

/** Nothing for the overview. */
function chosenIndex(): number | undefined {
  const hash = location.hash.slice(1);
  if (/^\d+$/.test(hash) && Number(hash) < boards.length) return Number(hash);
  return boards.length > (hash === 'all' ? 1 : MAX_TABS) ? undefined : 0;
}

function showBoards(): void {
  const index = chosenIndex();
  showTabs(boards, index);
  byId('fleet').hidden = index !== undefined;
  byId('board').hidden = index === undefined;
  if (index === undefined) showFleet(boards);
  // A server that has restarted numbers its frames and entries afresh.
  const key = `${run} ${index}`;
  if (key !== pageKey) {
    page?.close();
    page = index === undefined ? undefined : new BoardPage(index, () => refreshSoon());
    pageKey = key;
  }
  if (lostAtMs !== undefined && index !== undefined) page?.showLost(boards[index]);
}

async function refresh(): Promise<void> {
  const overview = (await get<Overview>('/api/boards'))!;
  ({ boards, run } = overview);
  lostAtMs = undefined;
  showBoards();
  fill(
    byId('mode'),
    overview.control ? 'control is on' : 'read-only: serve --control allows actions',
  );
  byId('control').hidden = !overview.control;
  await page?.refresh();
}

function showLost(): void {
  giveUpActions();
  lostAtMs ??= Date.now();
  const since = clockOf({ atMs: lostAtMs });
  boards = boards.map(({ device, name }) => ({
    device,
    name,
    link: 'disconnected',
    problem: `The dashboard server does not answer, so the state of the boards is unknown since ${since}.`,
    health: 'unknown',
    ...{ troubles: [], troubleCount: 0, domains: [] },
  }));
  if (boards.length > 0) showBoards();
}

addEventListener('hashchange', () => {
  // A request that hangs must not keep the last board on the page.
  if (boards.length > 0) showBoards();
  refreshSoon();
});
addEventListener('visibilitychange', () => refreshSoon());
byId('fleet-filter').oninput = () => showFleet(boards);

for (;;) {
  try {
    await refresh();
  } catch (error) {
    console.warn(error);
    showLost();
  }
  await new Promise<void>((resolve) => {
    refreshSoon = resolve;
    setTimeout(resolve, REFRESH_MS);
  });
}
