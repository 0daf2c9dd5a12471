/**
 * Runs the user's app as one background task. A step makes one call into the app, or does one piece of
 * what the app has asked for. After a throw the app starts again from nothing.
 */
import type { Hal } from '../../hal/hal.js';
import type { StatusParts } from '../console/status-commands.js';
import type { Session } from '../console/session.js';
import type { Control } from '../control/model.js';
import type { FedChannels } from '../monitor/fed.js';
import type { Monitor } from '../monitor/monitor.js';
import { APP_DEADLINE_US } from '../protocol/app.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { Tables } from '../protocol/tables.js';
import { PRIORITY_APP } from '../scheduler/priorities.js';
import { AT_ONCE, type Scheduler } from '../scheduler/scheduler.js';
import { createBoard } from './board.js';
import { createBudget, type Mishap } from './budget.js';
import { callbackOf, createCalls, type Callback } from './calls.js';
import { createAppCommands } from './commands.js';
import { createDevices } from './devices.js';
import { createFeeds } from './feeds.js';
import { demand, plainText } from './limits.js';
import { createReports } from './reports.js';
import { createRequests } from './requests.js';
import type { SharedPort } from './shared-console.js';
import type { AppWithCode } from './start.js';
import { createWear, type CountingJournal } from './wear.js';

const FIRST_BACKOFF_US = 10_000;
/** An app that has run for this long starts from the shortest back-off again. */
const LONGEST_BACKOFF_US = 2_000_000;
const OVERRUN_LIMIT = 3;
/** As for a person's commands. */
const START_WAIT_US = 2_000_000;
const NAME_CHARS = 32;

export interface Runner {
  /** Takes each line that the journal prints. */
  onLine(text: string): void;
}

export interface RunnerParts {
  hal: Hal;
  tables: Tables;
  scheduler: Scheduler;
  journal: CountingJournal;
  monitor: Monitor;
  control: Control | undefined;
  session: Session;
  shared: SharedPort;
  status: StatusParts;
  resetReason: string;
  resetDetail: string | undefined;
  /** It is about to be known which domains are on. */
  isSurveying(): boolean;
}

/** Memory that the app has leaked can run out anywhere. A HAL that keeps no mark blames it for any crash. */
function didAppRestartUs({ hal, resetReason, resetDetail }: RunnerParts): boolean {
  const isCrash = resetReason === 'panic' || resetReason === 'watchdog' || !!resetDetail;
  const wasInside = hal.wasInApp ? hal.wasInApp() : isCrash;
  if (resetReason === 'power-on' || resetReason === 'brown-out') return false;
  return wasInside || (resetDetail || '').indexOf('memory') >= 0;
}

/** A chip's channel has yet to have its first reading. The app's commands do not wait for those that it feeds. */
function isUnread({ channels }: Monitor): boolean {
  let index = channels.count;
  while (index-- && (channels.reasonOf(index) !== 'starting' || channels.tableOf(index).fed));
  return index >= 0;
}

export function createRunner(parts: RunnerParts): Runner {
  const { hal, tables, scheduler, journal, monitor, shared } = parts;
  const clock = scheduler;
  const { budgetUs, code: app } = tables.app as AppWithCode;
  const budget = createBudget(hal, budgetUs);
  let state: 'running' | 'starting' | 'stopped' = 'starting';
  /** What last went wrong, or why it is stopped. */
  let trouble: string | undefined;
  let startUs = AT_ONCE;
  let backoffUs = 0;
  let overruns = 0;
  let isInside = false;

  const wakeApp = (): void => scheduler.wake(task);

  function look(): void {
    if (isInside) return budget.look();
    // A host test may keep the board, and use it between two steps.
    demand(state === 'running', 'the app is not running');
    wakeApp();
  }

  function drop(message: string): void {
    trouble = message;
    calls.forget();
    requests.forget();
    feeds.forget();
    commands.fail(message, true);
    devices.makeSafe();
  }

  function stop(reason: string, message: string, name?: string): void {
    state = 'stopped';
    drop(message);
    reports.tell({ kind: 'app', name, state, reason, message });
  }

  function restartLater(message: string): void {
    const ranLong = clock.nowUs - startUs > LONGEST_BACKOFF_US;
    backoffUs = ranLong ? 0 : Math.min(2 * backoffUs, LONGEST_BACKOFF_US);
    backoffUs = backoffUs || FIRST_BACKOFF_US;
    startUs = clock.uptimeUs() + backoffUs;
    state = 'starting';
    drop(message);
  }

  function onMishap({ isOverrun, isWhole, culprit, text }: Mishap, callback: Callback): void {
    const who = plainText('' + (culprit || callback.title), 2 * NAME_CHARS);
    const name = who.split(' (')[0].substr(0, NAME_CHARS);
    const message = who + ' ' + plainText(text, text.length);
    if (!isOverrun) {
      restartLater(message);
      reports.tell({ kind: 'app', name, state: 'restarted', reason: 'threw', message });
      return;
    }
    reports.tell({ kind: 'app', name, state: 'overrun', message });
    if (Math.max(++overruns, ++callback.overruns) >= OVERRUN_LIMIT)
      stop('overruns', message + ', the third overrun in a row; app start runs it again', name);
    else if (callback === setUp) restartLater(message);
    else if (callback.isOnce && !isWhole) {
      restartLater(message);
      reports.tell({ kind: 'app', name, state: 'restarted', reason: 'overrun', message });
    } else {
      trouble = message;
      commands.fail(message, false);
      devices.makeSafe();
    }
  }

  function enterApp(callback: Callback, text: string): void {
    isInside = true;
    const mishap = budget.within(() => callback.invoke(text));
    isInside = false;
    if (mishap) onMishap(mishap, callback);
    else overruns = callback.overruns = 0;
  }

  function switchApp(on?: boolean): Outcome {
    if (on && !app) return refusal('unsupported', 'this image was built without the app');
    if (on && state === 'stopped') {
      state = 'starting';
      trouble = undefined;
      startUs = clock.nowUs;
      backoffUs = overruns = setUp.overruns = 0;
      reports.tell({ kind: 'app', state: 'started' });
    } else if (on === false && state !== 'stopped') stop('command', 'it was told to stop');
    wakeApp();
    return { state, message: trouble };
  }

  function printHealth(): void {
    const result = state === 'stopped' ? 'fail' : trouble ? 'warn' : 'pass';
    const message = trouble ? state + ': ' + trouble : 'runs, and no call has thrown or overrun';
    shared.answer({ type: 'check', check: 'app', name: 'app', result, message });
  }

  function callDueUs(): number {
    return state === 'starting' ? startUs : calls.dueUs();
  }

  function call(): void {
    if (state === 'starting') {
      state = 'running';
      enterApp(setUp, '');
    } else {
      const { callback, text } = calls.takeCall();
      enterApp(callback, text);
    }
  }

  /** Does whatever has been due longest. A fed value is due from the beginning, so it goes first. */
  function step(): number {
    if (wear.dueUs() <= clock.nowUs) wear.step();
    const feedUs = feeds.dueUs();
    const reportUs = reports.dueUs();
    const callUs = callDueUs();
    const dueUs = Math.min(feedUs, reportUs, callUs, requests.dueUs());
    if (dueUs > clock.nowUs) return Math.min(dueUs, wear.dueUs(), devices.tendFans());
    if (dueUs === feedUs) feeds.step();
    else if (dueUs === reportUs) reports.step();
    else if (dueUs === callUs) call();
    else requests.step();
    const nextUs = Math.min(feeds.dueUs(), reports.dueUs(), callDueUs(), requests.dueUs());
    return Math.min(nextUs, wear.dueUs(), devices.tendFans());
  }

  const reports = createReports(journal, clock);
  const calls = createCalls(clock, reports.noteUnheard);
  const feeds = createFeeds({
    channels: monitor.channels as FedChannels,
    control: parts.control,
    clock,
  });
  const devices = createDevices({
    hal,
    tables,
    chips: monitor.chips,
    memory: journal,
    clock,
    isFresh: parts.resetReason === 'power-on',
    look,
  });
  const wear = createWear(journal, parts.control, clock);
  const commands = createAppCommands({ tables, port: shared, clock, calls, wakeApp, switchApp });
  const isStarting = (): boolean =>
    !journal.isMounted() || parts.isSurveying() || isUnread(monitor);
  const mustWait = (): boolean =>
    reports.isBackedUp() || (clock.nowUs <= START_WAIT_US && isStarting());
  const requests = createRequests({ shared, calls, clock, reports, wear, mustWait });
  const status = parts.status;
  const board = createBoard({ calls, commands, devices, feeds, reports, requests, status, look });
  const start = (): void => app && app(board, budget.watch);
  const setUp = callbackOf(app || start, 'the app', start);
  const task = scheduler.add({
    name: 'app',
    priority: PRIORITY_APP,
    deadlineUs: APP_DEADLINE_US,
    step,
  });

  parts.session.offer((own, words) => own.answerTo(words), commands);
  shared.vetWith(wear.vet);
  shared.joinDoctor(printHealth);
  if (!app) stop('absent', 'the board file names an app, and the firmware was started without it');
  else if (didAppRestartUs(parts)) {
    const cause = parts.resetDetail || parts.resetReason;
    stop('restart', 'the manager restarted in the app (' + cause + '); app start runs it again');
  }

  return {
    onLine(text) {
      calls.hear(text);
      if (Math.min(calls.dueUs(), reports.dueUs()) <= clock.nowUs) wakeApp();
    },
  };
}
