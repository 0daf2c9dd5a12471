/** Rule 11: with nobody helping it, the board comes to rest, and says truly where. */
import type { Expected } from './expected/expected.js';
import { Violation } from './hooks.js';
import type { Rig } from './rig.js';

/** Rule 14's longest wait, and a start. */
const REST_MS = 75_000;
/** A value at the very edge of a hysteresis leaves a fault in doubt for ever. By then it would have used its retries. */
const DOUBT_US = 20_000_000;
const LOOK_MS = 20;

/** Runs until no deadline is open. Returns what keeps one open, if that takes too long. */
export function awaitRest(rig: Rig, expected: Expected, maxMs: number): string | undefined {
  const { service, pace, sim, terminal } = rig;
  const startUs = rig.nowUs;

  function unrest(): string | undefined {
    const movedUs = Math.max(startUs, ...rig.outputs.map(({ changedUs }) => changedUs));
    if (!sim.alive || terminal.commands.length) return 'a command has no answer';
    if (service.workedUs(sim.chips, movedUs) < pace.lookUs)
      return 'outputs move, or a chip is out of service';
    const patient = rig.nowUs < startUs + DOUBT_US;
    const guard = expected.guards.find(({ waiting, duty }) => waiting && (duty || patient));
    if (guard) return `${[...guard.suspects].map(({ name }) => name)} goes on`;
    return rig.checks.some(({ waiting }) => waiting?.())
      ? 'an output is not as it must be'
      : undefined;
  }

  let reason: string | undefined;
  while ((reason = unrest()) && rig.nowUs < startUs + 1000 * maxMs) rig.run(LOOK_MS);
  if (!reason && expected.guards.some(({ waiting }) => waiting)) rig.count('excuse lasting doubt');
  return reason;
}

/** What the firmware says can only add to what is asked of it: with no latch listed, none may hold. */
function judgeLatches(rig: Rig, expected: Expected): void {
  const { guards, starts } = expected;
  const before = guards.filter(({ latched }) => latched);
  const latches = rig.terminal.ask('power').rows.filter(({ type }) => type === 'latch');
  const listed = (stopping: boolean) =>
    latches.filter(({ action }) => (action === 'power-down') === stopping);
  const fail = (check: string, message: string): never => {
    throw new Violation(check, rig.nowUs, message);
  };
  for (const { name, action } of latches) {
    const stopping = action === 'power-down';
    // A failed step is listed under the name of its late rail or input.
    const mayBe = guards.some(
      (guard) => guard.mayLatch && (guard.name === name || (stopping && guard.ofDomain)),
    );
    if (!mayBe && !(stopping && [...starts.values()].some(({ mayLatch }) => mayLatch)))
      fail('innocent', `${name} is latched, and has not had more faults than retries`);
  }
  for (const guard of guards) {
    const own = listed(guard.stops.length > 0).filter(
      ({ name }) => guard.ofDomain || name === guard.name,
    );
    // An output or a setpoint that outlasts its action need not be listed.
    if (own.length || !(guard.inFile || guard.stops.length)) continue;
    if (before.includes(guard))
      fail('latch', `${guard.name} has no retry left, and no latch is listed`);
    guard.unlatch();
  }
  if (!listed(true).length) for (const each of starts.values()) each.unlatch();
}

/** False if an output moved while `power` was answering, as when a wait of rule 14 ends. */
function judgeStates(rig: Rig): boolean {
  const { rows, done, typedUs } = rig.terminal.ask('power');
  if (rig.domains.some(({ changedUs }) => changedUs >= typedUs)) return false;
  for (const domain of rig.domains) {
    const { state, reason } =
      rows.find(({ type, name }) => type === 'domain' && name === domain.name) ?? done;
    const truth = domain.allOn ? ['on', 'paused'] : domain.height ? ['paused'] : ['off'];
    rig.count(
      `judged rest: ${state}${state === 'off' && reason ? `, ${`${reason}`.split(/[: ]/)[0]}` : ''}`,
    );
    if (!truth.includes(state as string))
      throw new Violation(
        'rest',
        rig.nowUs,
        `${domain.name} has ${domain.height} outputs on, and rests as ${state}: ${reason}`,
      );
  }
  return true;
}

/** Call it once every fault has ended. */
export function rest(rig: Rig, expected: Expected): void {
  const settle = (): void => {
    const reason = awaitRest(rig, expected, REST_MS);
    if (reason) throw new Violation('rest', rig.nowUs, `the board never comes to rest: ${reason}`);
  };
  settle();
  // A board with no sequence has no `power` command.
  if (!rig.domains.length) return;
  judgeLatches(rig, expected);
  settle();
  // A domain that the judge knows no request of may still be on its way.
  const moving = (): boolean =>
    rig.domains.some(
      ({ settled, changedUs, height, riseUs, stopUs, blind }) =>
        (!settled && rig.service.workedUs([], changedUs) < (height ? riseUs : 0) + stopUs) ||
        // After a restart, blind steps are gone through again with their delays.
        (blind && height && rig.service.workedUs([], 0) < riseUs),
    );
  // Each domain may have one such wait left.
  for (let left = rig.domains.length; left >= 0; left--) {
    rig.runUntil(() => !moving(), REST_MS);
    if (judgeStates(rig)) return;
  }
  throw new Violation('rest', rig.nowUs, 'outputs move whenever `power` is asked');
}
