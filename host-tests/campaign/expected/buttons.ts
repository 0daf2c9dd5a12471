/** How control inputs and buttons change what is asked. */
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import type { Domain } from '../truth/domains.js';
import type { Input } from '../truth/subject.js';
import type { Expected } from './expected.js';

/** A control input asks for power as it turns active, and a button for the other state. */
export function followInput(rig: Rig, expected: Expected, domain: Domain, input: Input): Check {
  const { service, sim } = rig;
  const wish = expected.wishes.get(domain)!;
  const isButton = input.name === domain.spec.button;
  const patienceUs = input.noticeUs + rig.pace.lookUs;
  /** The edges that the firmware need not have seen yet, and what they surely come to. */
  let spell: { fromUs: number; edges: number; outcome?: number; refused: boolean } | undefined;
  let edgeUs = 0;

  const isClear = (): boolean =>
    !expected.mayHold(domain) && domain.needs.every(({ settled }) => settled);

  sim.input(input.name).watchers.push(() => {
    // Until the journal has been read, nobody knows what an edge would change.
    const steady = service.workedUs(input.chips, Math.max(edgeUs, rig.recalledUs())) > patienceUs;
    const running = wish.low === wish.steps && domain.settled;
    const stopped =
      !wish.high && !domain.height && service.workedUs([], domain.changedUs) > domain.stopUs;
    // The rules do not say whether a control input ends a pause.
    const outcome = (isButton ? stopped : !wish.mayPause)
      ? wish.steps
      : isButton && running
        ? 0
        : undefined;
    spell ??= { fromUs: rig.nowUs, edges: 0, outcome, refused: isButton && stopped };
    if (!steady || ++spell.edges > 2) spell.outcome = undefined;
    edgeUs = rig.nowUs;
    wish.widen(0);
    wish.widen(wish.steps);
  });

  return {
    tick() {
      if (!spell) return;
      wish.widen(0);
      wish.widen(wish.steps);
      // Rule 12: a press that cannot be served is dropped.
      spell.refused &&= !!expected.forbids(domain);
      if (isButton && !spell.refused && !isClear()) spell.outcome = undefined;
      const workedUs = service.workedUs(input.chips, edgeUs);
      if (workedUs < 0 || expected.clearedUs > spell.fromUs) spell.outcome = undefined;
      if (workedUs <= patienceUs || input.over.holds === isButton) return;
      if (spell.outcome !== undefined && wish.isQuietSince(spell.fromUs)) {
        wish.set(spell.refused ? 0 : spell.outcome);
        rig.count(spell.refused ? 'judged dropped press' : 'judged press or control');
      }
      spell = undefined;
    },
    down: () => void (spell && (spell.outcome = undefined)),
  };
}
