/** A faulty app costs a stated time at most, leaves its fan safe, and runs again or is stopped. */
import { FAN, type Call } from '../app.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';

/** So many calls in a row that are past their budget stop the app. */
const OVERRUNS = 3;
/** A transfer that begins as the budget ends: its bits, and the longest that a part may hold the clock. */
const TRANSFER_BITS = 9 * 68;
const LOOKS_US = 100;
/** The longest back-off, and the time in which a timer then runs. */
const BACK_OFF_US = 2_000_000;
const TURN_US = 1_000_000;

export function app(rig: Rig): Check[] {
  const { app, sim, service, spec } = rig;
  if (!app) return [];
  const [{ hz, overheadUs }] = spec.buses;
  const transferUs = (TRANSFER_BITS * 1e6) / hz + overheadUs;
  let stretchUs = 0;
  let overruns = 0;
  let answers = 0;
  /** It may be stopped, and when it last may have begun a back-off. */
  let mayBeStopped = false;
  let failedUs = 0;
  /** A call has failed, and no other has begun. */
  let mustBeSafe = false;

  const isStarting = (): boolean =>
    rig.terminal.commands.some(({ words }) => words.join(' ') === 'app start');

  function judgeFan(): void {
    if (!mustBeSafe || !sim.alive) return;
    mustBeSafe = false;
    rig.count('judged fan of a failed app');
    const { percent = FAN.safe } = sim.pwm(FAN.pin);
    if (percent !== FAN.safe) rig.fail('app', `a call has failed, and its fan is at ${percent} %`);
  }

  function begin(): void {
    judgeFan();
    stretchUs = 1000 * app!.part.stretchMs;
    if (isStarting() || answers !== rig.terminal.answersToApp) overruns = 0;
    answers = rig.terminal.answersToApp;
    if (overruns >= OVERRUNS) rig.fail('app', `it is called after ${overruns} overruns in a row`);
  }

  function end({ tookUs, threw, overran }: Call): void {
    const { budgetUs, part } = app!;
    const limitUs = budgetUs + transferUs + Math.max(stretchUs, 1000 * part.stretchMs) + LOOKS_US;
    if (tookUs > limitUs) rig.fail('app', `a call took ${tookUs} us of its ${budgetUs} us`);
    const surely = !threw && tookUs > budgetUs;
    overruns = surely ? overruns + 1 : 0;
    if (!threw && !overran) return;
    rig.count(`judged ${threw ? 'throw' : 'overrun'} of the app`);
    if (overruns === OVERRUNS) rig.count('judged stop of the app');
    mustBeSafe = threw || surely;
    mayBeStopped ||= overran;
    failedUs = rig.nowUs;
    for (const fed of rig.fed) fed.interrupt(threw || overruns === OVERRUNS);
  }

  app.onCall.push((call) => (call ? end(call) : begin()));
  const isStopping = (): boolean =>
    rig.terminal.commands.some(({ words }) => words.join(' ') === 'app stop');
  let stoppingUs = -Infinity;

  const check: Check = {
    step() {
      judgeFan();
      if (!isStopping()) return;
      [mayBeStopped, stoppingUs] = [true, rig.nowUs];
      for (const fed of rig.fed) fed.interrupt(false);
    },
    tick() {
      const quietUs = service.workedUs([], Math.max(app.tickedUs, failedUs + BACK_OFF_US));
      if (!mayBeStopped && quietUs > TURN_US) rig.fail('app', 'its timer no longer runs');
    },
    ended({ words, done, typedUs }) {
      if (words.join(' ') !== 'app start' || !done?.ok) return;
      overruns = 0;
      if (Math.max(failedUs, stoppingUs) < typedUs) mayBeStopped = false;
      failedUs = rig.nowUs;
    },
    row(_, { type, name, milliamps }) {
      const fed = type === 'reading' && rig.fed.find((each) => each.name === name);
      if (!fed || typeof milliamps !== 'number') return;
      rig.count('judged fed reading');
      if (!fed.values.has(milliamps))
        rig.fail('foreign-value', `${name} is shown as ${milliamps}, which it was never fed`);
    },
    booting() {
      // A restart inside a call leaves the app stopped.
      mayBeStopped = !!sim.hal.wasInApp?.();
      [overruns, mustBeSafe] = [0, false];
    },
    waiting: () => rig.fed.some(({ doubted }) => doubted),
  };
  return [check];
}
