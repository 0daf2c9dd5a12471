/** Polls the server, and shows the board that the address names, or the overview. */
import type { BoardSummary, Overview } from '../views.js';
import { BoardPage } from './board.js';
import { byId, fill } from './dom.js';
import { MAX_TABS, showFleet, showTabs } from './fleet.js';
import { get } from './request.js';

const REFRESH_MS = 500;
const LOST = 'The dashboard server does not answer, so the state of the boards is unknown.';

let page: BoardPage | undefined;
let pageKey = '';
let boards: BoardSummary[] = [];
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
}

async function refresh(): Promise<void> {
  const overview = (await get<Overview>('/api/boards'))!;
  boards = overview.boards;
  showBoards();
  fill(byId('mode'), overview.control ? 'control is on' : 'read-only');
  byId('control').hidden = !overview.control;
  // A server that has restarted numbers its frames and entries afresh.
  const index = chosenIndex();
  const key = `${overview.run} ${index}`;
  if (key !== pageKey) {
    page?.close();
    page = index === undefined ? undefined : new BoardPage(index, () => refreshSoon());
    pageKey = key;
  }
  await page?.refresh();
}

addEventListener('hashchange', () => refreshSoon());
addEventListener('visibilitychange', () => refreshSoon());
byId('fleet-filter').oninput = () => showFleet(boards);

for (;;) {
  try {
    await refresh();
  } catch (error) {
    console.warn(error);
    const unknown = { problem: LOST, troubles: [], troubleCount: 0, domains: [] };
    boards = boards.map(({ device, name }) => ({
      device,
      name,
      link: 'disconnected',
      health: 'unknown',
      ...unknown,
    }));
    if (boards.length > 0) showBoards();
    page?.showLost(LOST);
  }
  await new Promise<void>((resolve) => {
    refreshSoon = resolve;
    setTimeout(resolve, REFRESH_MS);
  });
}
