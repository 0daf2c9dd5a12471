/** The list of boards in the header, and the overview of them all. */
import { lineSentence } from '../../words/events.js';
import { toneOfState, type Tone } from '../../words/tones.js';
import { stampOf } from '../../words/values.js';
import type { BoardSummary, Health } from '../views.js';
import { byId, element, fill, pill, troubleList, type Child } from './dom.js';
import { powerPills, powerStates } from './power.js';
import { clockOf } from './timeline.js';

/** With more boards than this, the page opens on the overview and has no tab for each. */
export const MAX_TABS = 3;

const GRAVEST_FIRST: Health[] = ['fault', 'unknown', 'warning', 'ok'];

/** `ok` is kept for a board that is well and all on. */
function standingOf(board: BoardSummary): [tone: Tone, text: string] {
  const { link, health } = board;
  if (link !== 'online') return ['unknown', link];
  const all = powerStates(board);
  const notOn = all.filter(({ state }) => state !== 'on');
  if (notOn.length === 0) return [health, health];
  const alike = all.every(({ state }) => state === all[0].state);
  const power = alike
    ? `power ${all[0].state}`
    : notOn.map((each) => `${each.name} ${each.state}`).join(', ');
  return health === 'ok' ? [toneOfState(notOn[0].state), power] : [health, `${health}, ${power}`];
}

const statePill = (board: BoardSummary): HTMLElement => pill(...standingOf(board));

/** Ports differ at their end, so a long one is cut at its start. */
const portName = (device: string): HTMLElement =>
  element('span', 'name port', element('bdi', '', device));

function link(href: string, current: boolean, ...children: Child[]): HTMLElement {
  const made = Object.assign(element('a', '', ...children), { href });
  if (current) made.ariaCurrent = 'page';
  return made;
}

function counts(boards: BoardSummary[]): HTMLElement[] {
  const classOf = (board: BoardSummary): string =>
    board.health === 'ok' && standingOf(board)[0] !== 'ok' ? 'not on' : board.health;
  return [...GRAVEST_FIRST, 'not on'].flatMap((name) => {
    const count = boards.filter((board) => classOf(board) === name).length;
    const tone = GRAVEST_FIRST.find((health) => health === name) ?? 'unknown';
    return count ? pill(tone, `${count} ${name === 'unknown' ? 'offline' : name}`) : [];
  });
}

/** `chosen` is left out on the overview. */
export function showTabs(boards: BoardSummary[], chosen: number | undefined): void {
  const tabs = boards.flatMap((board, index) => {
    if (boards.length > MAX_TABS && index !== chosen) return [];
    const { name, device } = board;
    const twin = boards.some((other, at) => at !== index && other.name === name);
    const label = name === undefined ? device : twin ? `${name} (${device})` : name;
    return link(
      `#${index}`,
      index === chosen,
      element('span', 'name', label),
      ' ',
      statePill(board),
    );
  });
  if (boards.length > 1) {
    const summary = boards.length > MAX_TABS ? counts(boards) : [];
    tabs.unshift(
      link('#all', chosen === undefined, element('span', 'name', 'All boards'), ' ', ...summary),
    );
  }
  fill(byId('boards'), ...tabs);
  document.title = `${tabs.find((tab) => tab.ariaCurrent)?.textContent} · Railkeeper`;
}

function card(board: BoardSummary, index: number): HTMLElement {
  const { name, device, problem, troubles, troubleCount, lastFault } = board;
  const more = troubleCount - troubles.length;
  const made = link(
    `#${index}`,
    false,
    element('h3', '', name === undefined ? portName(device) : name, statePill(board)),
    element('p', 'dim where', `#${index}`, portName(device), ...powerPills(board)),
  );
  made.className = `card ${standingOf(board)[0]}`;
  if (problem) made.append(element('p', '', problem));
  if (troubleCount > 0) made.append(troubleList(troubles));
  if (more > 0) made.append(element('p', 'dim', `and ${more} more`));
  if (lastFault && troubleCount === 0) {
    const when = clockOf(lastFault) || stampOf(lastFault.line);
    made.append(element('p', 'dim', `Last fault, ${when}: ${lineSentence(lastFault.line)}`));
  }
  return made;
}

export function showFleet(boards: BoardSummary[]): void {
  const wanted = byId<HTMLInputElement>('fleet-filter').value.trim().toLowerCase();
  const rank = ({ health }: BoardSummary): number => GRAVEST_FIRST.indexOf(health);
  const cards = [...boards.entries()]
    .filter(([, { name, device }]) => `${name ?? ''} ${device}`.toLowerCase().includes(wanted))
    .sort(([, a], [, b]) => rank(a) - rank(b))
    .map(([index, board]) => card(board, index));
  fill(byId('cards'), ...(cards.length > 0 ? cards : ['No board matches.']));
}
