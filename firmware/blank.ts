/** A unit with no board file. It drives no pin, says who it is, and waits for `apply`. */
import type { Hal } from '../hal/hal.js';
import { offerBoard } from './console/board-commands.js';
import { VERSION } from './console/info-commands.js';
import { journalCommands } from './console/journal-commands.js';
import { createPort } from './console/port.js';
import { createSession, type Answer } from './console/session.js';
import { timeCommand } from './console/time-command.js';
import { createJournal, type Journal } from './journal/journal.js';
import { refusal } from './protocol/outcome.js';
import { createScheduler, type Clock } from './scheduler/scheduler.js';
import type { Store } from './store/store.js';

const KIND_LIMIT = 8;

function otherCommands(
  { hal, journal, clock }: { hal: Hal; journal: Journal; clock: Clock },
  words: string[],
): Answer {
  if (words[0] === 'stats') return Object.assign({ origin: 'none' as const }, journal.counters());
  if (words[0] !== 'info') return refusal('no-board', 'the unit has no board file; use apply');
  return {
    product: 'railkeeper',
    version: VERSION,
    unitId: hal.unitId && hal.unitId(),
    boot: journal.bootCount(),
    uptimeMs: Math.floor(clock.nowUs / 1000),
  };
}

/** Saved state is left as it is, for the file to come. */
export function launchBlank(hal: Hal, store: Store, leftOutputs: string[]): void {
  const scheduler = createScheduler(hal);
  const reason = hal.resetReason();
  const journal = createJournal({
    storage: hal,
    scheduler,
    railLimit: 0,
    kindLimit: KIND_LIMIT,
    bootEvent: () => ({ kind: 'boot', reason, message: hal.resetDetail && hal.resetDetail() }),
    onMounted: () => keeper.onMounted(),
    onLine: (text) => session.announce(text),
  });
  const port = createPort(hal);
  const isStarting = (): boolean => !journal.isMounted();
  const session = createSession({ scheduler, port, title: '"blank"', isStarting });
  const keeper = offerBoard(session, port, { store, scheduler, journal, leftOutputs });
  const parts = { hal, journal, clock: scheduler, port };
  session.offer(journalCommands, parts);
  session.offer(timeCommand, parts);
  session.offer(otherCommands, parts);
  hal.onReceive(session.receive);
  scheduler.start((task) => journal.report({ kind: 'task', name: task.name, state: 'restarted' }));
}
