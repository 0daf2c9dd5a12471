/** What `railkeeper check` says of flash erases, which stop protection while they last. */
import {
  EVENT_BYTES,
  JOURNAL_PAGES,
  JOURNAL_PAGE_BYTES,
  eventsCovered,
  reservePages,
} from '../../firmware/protocol/reserve.js';
import type { Tables } from '../../firmware/protocol/tables.js';

/** A page erase of the flash on ESP32 modules: as a rule, and the most that its makers allow. */
export const USUAL_ERASE_MS = 45;
export const LONGEST_ERASE_MS = 400;
/** A snapshot's size, rounded up from the example boards, with one channel's history in it. */
const SNAPSHOT_BYTES = 400;
const SNAPSHOT_CHANNEL_BYTES = 36;

/** The events that a full reserve of erased pages takes. */
export const RESERVE_EVENTS = eventsCovered(reservePages(JOURNAL_PAGES), JOURNAL_PAGE_BYTES);

/** The limit that a channel is past is saved when its alarm begins, and again when it ends. */
const SAVES_PER_ALARM = 2;

/** How many ordinary events an alarm with its snapshot counts as. */
export function eventsPerAlarm({ channels }: Tables): number {
  const snapshotBytes = SNAPSHOT_BYTES + SNAPSHOT_CHANNEL_BYTES * channels.length;
  return 1 + SAVES_PER_ALARM + Math.ceil(snapshotBytes / EVENT_BYTES);
}

/** A domain's start has two `power` events, and is saved when it is counted and twice when it has finished. */
const EVENTS_PER_DOMAIN = 5;

/** The same for a start of the whole board, which draws on the reserve too. */
export function eventsPerStart({ domains = [] }: Tables): number {
  const steps = domains.flatMap((domain) => domain.steps);
  const inputs = steps.flatMap((step) => step.inputs);
  return EVENTS_PER_DOMAIN * domains.length + steps.length + inputs.length;
}

/** The rails that a `vid` action protects and no step switches, so that they are never off. */
function alwaysOnRails({ channels, inputs = [], domains = [] }: Tables): string[] {
  const sequenced = domains.flatMap(({ steps }) => steps.flatMap(({ rails }) => rails));
  const lowered = [...channels, ...inputs]
    .flatMap(({ onFault, onUnreadable }) => [onFault, onUnreadable])
    .flatMap((action) => (action?.act === 'vid' ? [action.target] : []));
  return channels
    .filter((_, index) => lowered.includes(index) && !sequenced.includes(index))
    .map(({ name }) => name);
}

export function eraseLines(tables: Tables): string[] {
  const [alwaysOn] = alwaysOnRails(tables);
  const alarm = `an alarm with its snapshot counts as ${eventsPerAlarm(tables)}`;
  const start = tables.domains?.length ? `, and a start as ${eventsPerStart(tables)}` : '';
  const reserve = alwaysOn
    ? `No flash page is erased ahead, since ${alwaysOn} is never off. A blank flash covers about ${eventsCovered(JOURNAL_PAGES, JOURNAL_PAGE_BYTES)} events`
    : `Flash pages are erased ahead while all that protection would cut is off. That reserve covers about ${RESERVE_EVENTS} events`;
  return [
    `${reserve}; ${alarm}${start}.`,
    `Once it is used up, a reaction can meet a page erase, which adds ${USUAL_ERASE_MS} ms as a rule and up to ${LONGEST_ERASE_MS} ms. "doctor" shows what is left.`,
  ];
}
