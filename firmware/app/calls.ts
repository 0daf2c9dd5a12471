/** The calls that the app has asked for: its timers, its listeners, and answers that wait for it. */
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import type { Cancel } from './api.js';
import { demand } from './limits.js';

const TIMER_LIMIT = 32;
const LISTENER_LIMIT = 32;
/** Events that may wait for the app. A further one is counted, and dropped. */
const EVENT_LIMIT = 32;
const SHORTEST_PERIOD_US = 1000;
const KIND_KEY = '"kind":"';

/** A function of the user's. */
export interface Callback {
  /** Calls it, with the line that it is about, if any. */
  invoke(text: string): void;
  /** What to call it in an event, where the build has not named it. */
  title: string;
  /** How many of its calls in a row were ended. */
  overruns: number;
  /** It is called only once, so what an ended call leaves undone is never done. */
  isOnce?: boolean;
}

export interface Call {
  callback: Callback;
  text: string;
  dueUs: number;
  periodUs?: number;
}

interface Listener extends Callback {
  eventKind: string;
}

export interface Calls {
  startTimer(callback: Callback, ms: number, repeats: boolean): Cancel;
  listen(kind: string, callback: Callback): Cancel;
  /** Takes a line that the journal has printed. */
  hear(text: string): void;
  /** Queues the call for a command or its answer, of which only a few can be under way. */
  post(callback: Callback): void;
  dueUs(): number;
  /** Takes the call that is due first. */
  takeCall(): Call;
  forget(): void;
}

export function callbackOf(given: unknown, role: string, invoke: Callback['invoke']): Callback {
  demand(typeof given === 'function', 'expected a function for', role);
  return { invoke, title: given.name || role, overruns: 0 };
}

function remove<Item>(list: Item[], item: Item): void {
  const at = list.indexOf(item);
  if (at >= 0) list.splice(at, 1);
}

export function createCalls(clock: Clock, onUnheard: () => void): Calls {
  /** By when they are due. */
  let timers: Call[] = [];
  let listeners: Listener[] = [];
  let posted: Call[] = [];

  function schedule(timer: Call): void {
    let at = timers.length;
    while (at && timers[at - 1].dueUs > timer.dueUs) at--;
    timers.splice(at, 0, timer);
  }

  function startTimer(callback: Callback, ms: number, repeats: boolean): Cancel {
    demand(typeof ms === 'number' && ms >= 0 && ms < Infinity, 'a time is 0 ms or more');
    demand(timers.length < TIMER_LIMIT, 'an app has at most ' + TIMER_LIMIT + ' timers');
    callback.isOnce = !repeats;
    const periodUs = repeats ? Math.max(1000 * ms, SHORTEST_PERIOD_US) : undefined;
    const timer = {
      callback,
      text: '',
      dueUs: clock.uptimeUs() + (periodUs || 1000 * ms),
      periodUs,
    };
    schedule(timer);
    return () => remove(timers, timer);
  }

  function listen(eventKind: string, callback: Callback): Cancel {
    demand(
      listeners.length < LISTENER_LIMIT,
      'an app has at most ' + LISTENER_LIMIT + ' listeners',
    );
    const listener = Object.assign(callback, { eventKind });
    listeners.push(listener);
    return function (): void {
      remove(listeners, listener);
      posted = posted.filter((call) => call.callback !== listener);
    };
  }

  /** The text is parsed only in the app's own time. */
  function hear(text: string): void {
    const at = listeners.length ? text.indexOf(KIND_KEY) : -1;
    if (at < 0) return;
    const kind = text.substring(at + KIND_KEY.length, text.indexOf('"', at + KIND_KEY.length));
    for (let i = 0, callback; (callback = listeners[i]); i++) {
      if (callback.eventKind !== kind) continue;
      if (posted.length < EVENT_LIMIT) posted.push({ callback, text, dueUs: clock.nowUs });
      else onUnheard();
    }
  }

  function nextCall(): Call | undefined {
    return posted[0] && !(timers[0] && timers[0].dueUs < posted[0].dueUs) ? posted[0] : timers[0];
  }

  function takeCall(): Call {
    const call = (nextCall() === posted[0] ? posted : timers).splice(0, 1)[0];
    if (call.periodUs) {
      // Turns that were missed are not made up for.
      const nextUs = call.dueUs + call.periodUs;
      call.dueUs = nextUs > clock.nowUs ? nextUs : clock.nowUs + call.periodUs;
      schedule(call);
    }
    return call;
  }

  return {
    startTimer,
    listen,
    hear,
    takeCall,
    post: (callback) => void posted.push({ callback, text: '', dueUs: clock.nowUs }),
    dueUs() {
      const call = nextCall();
      return call ? call.dueUs : WHEN_WOKEN;
    },
    forget() {
      timers = [];
      listeners = [];
      posted = [];
    },
  };
}
