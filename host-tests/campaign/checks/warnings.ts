/** Rule 21: once a warning has ended, the rail that it moved goes back to what was asked for. */
import type { Expected } from '../expected/expected.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import type { Channel } from '../truth/channel.js';
import { isWritable, neighbours } from '../truth/chips.js';
import { moveUs } from './fall-backs.js';

function watchRail(rig: Rig, expected: Expected, rail: Channel): Check {
  const { chip, name } = rail;
  const chips = [chip, ...neighbours(rig.sim, chip)];
  const guards = expected.guardsOf(rail);
  const first = rail.setpoint!;
  /** What was asked for, for as long as nothing but warnings may have moved the rail since. */
  let asked: number | undefined = first;
  /** When that was asked, or the rail was first moved from it; and whether the flash is sure to have it. */
  let askedUs = Infinity;
  let saved = false;
  let excusedUs = 0;
  let moved = false;

  const isOwed = (): boolean =>
    asked !== undefined &&
    rail.setpoint !== asked &&
    isWritable(chip) &&
    rail.lower.sinceUs() < Infinity &&
    !chip.memory.recording &&
    !guards.some(({ possible }) => possible);

  return {
    typed({ words }) {
      if (/^(vid|margin)$/.test(words[0]) && words[1] === name) asked = undefined;
    },
    ended({ words, done }) {
      if (words[0] !== 'vid' || words[1] !== name || !done?.ok) return;
      [asked, askedUs, saved] = [done.millivolts as number, rig.nowUs, false];
    },
    tick() {
      if (rail.hurt || guards.some(({ possible, passing }) => possible && !passing))
        asked = undefined;
      if (asked === undefined) return;
      if (moved && rail.setpoint === asked) rig.count('judged setpoint after a warning');
      moved = rail.setpoint !== asked;
      if (moved) askedUs = Math.min(askedUs, rig.nowUs);
      saved ||= rig.hasSaved(rig.savedUs(askedUs));
      if (!isOwed()) return void (excusedUs = rig.nowUs);
      const dueUs = moveUs(rig, rail, Math.abs(asked - rail.setpoint!));
      if (rig.service.workedUs(chips, rig.savedUs(excusedUs)) > dueUs)
        rig.fail('warning', `${name} stays at ${rail.setpoint} mV, and ${asked} mV was asked for`);
    },
    down() {
      const isAtStake = askedUs < Infinity || rail.setpoint !== asked;
      if (asked === undefined || !(rig.forgetful || (isAtStake && !saved))) return;
      asked = undefined;
      rig.count('excuse unsaved setpoint');
    },
    forgetting() {
      if (asked !== first) asked = undefined;
      [askedUs, saved] = [Infinity, false];
    },
    reflashed: () => void (rail.spec.later && (asked = undefined)),
    waiting: isOwed,
  };
}

export function warnings(rig: Rig, expected: Expected): Check[] {
  const rails = expected.guards.flatMap(({ passing, rail }) => (passing && rail) || []);
  return [...new Set(rails)].map((rail) => watchRail(rig, expected, rail));
}
