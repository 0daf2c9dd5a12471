/** Polls the server, lists the boards, and shows the one that the address names. */
import type { BoardSummary, Overview } from '../views.js';
import { BoardPage } from './board.js';
import { byId, element, fill, pill } from './dom.js';
import { get } from './request.js';

const REFRESH_MS = 500;
const LOST = 'The dashboard server does not answer, so the state of the boards is unknown.';

let page: BoardPage | undefined;
let pageKey = '';
let boards: BoardSummary[] = [];
let refreshSoon = (): void => {};

function chosenIndex(): number {
  const index = Number(location.hash.slice(1));
  return index in boards ? index : 0;
}

function showBoards(): void {
  const links = boards.map(({ name, device, link, health }, index) => {
    const twin = boards.some((other, at) => at !== index && other.name === name);
    const label = name === undefined ? device : twin ? `${name} (${device})` : name;
    const tab = element('a', '', label, ' ', pill(health, link === 'online' ? health : link));
    tab.href = `#${index}`;
    if (index === chosenIndex()) {
      tab.ariaCurrent = 'page';
      document.title = `${tab.textContent} · Railkeeper`;
    }
    return tab;
  });
  fill(byId('boards'), ...links);
}

async function refresh(): Promise<void> {
  const overview = (await get<Overview>('/api/boards'))!;
  boards = overview.boards;
  showBoards();
  fill(byId('mode'), overview.control ? 'control is on' : 'read-only');
  byId('control').hidden = !overview.control;
  // A server that has restarted numbers its frames and entries afresh.
  const key = `${overview.run} ${chosenIndex()}`;
  if (!page || key !== pageKey) {
    page?.close();
    page = new BoardPage(chosenIndex(), () => refreshSoon());
    pageKey = key;
  }
  await page.refresh();
}

addEventListener('hashchange', () => refreshSoon());
addEventListener('visibilitychange', () => refreshSoon());

for (;;) {
  try {
    await refresh();
  } catch (error) {
    console.warn(error);
    boards = boards.map((board) => ({ ...board, link: 'disconnected', health: 'unknown' }));
    showBoards();
    page?.showLost(LOST);
  }
  await new Promise<void>((resolve) => {
    refreshSoon = resolve;
    setTimeout(resolve, REFRESH_MS);
  });
}
