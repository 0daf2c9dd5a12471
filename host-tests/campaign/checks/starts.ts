/**
 * Rules 8 and 10. Starts that never finish come to an end. And a board to which nothing was done,
 * but to cut its supply or restart its manager, is never latched or stopped, and is owed its start.
 */
import type { Check } from '../hooks.js';
import type { Domain } from '../power/domains.js';
import type { Plant } from '../power/plant.js';
import { readPowerCommand } from '../power/wishes.js';
import type { Rig } from '../rig.js';

const MOST_UNFINISHED = 3;
/** A start has been saved as finished by then. */
const FINISHED_US = 200_000;
/** Time to save a start, and the wait for the supply to show whether an under-voltage counts. */
const PREPARE_US = 300_000;

function watchDomain(rig: Rig, plant: Plant, domain: Domain): Check {
  const { ability } = rig;
  const wish = plant.wish(domain);
  const most = Math.max(MOST_UNFINISHED, domain.table.retries + 1);
  const everyone = [domain, ...domain.needs];
  const supplies = everyone.flatMap(({ supply }) => supply ?? []);
  const startUs = everyone.reduce(
    (sum, each) => sum + each.riseUs + 2 * each.stopUs + PREPARE_US,
    0,
  );
  /** Starts in a row that surely did not finish. */
  let unfinished = 0;
  let countedUs = 0;

  /** When a supply was last low enough to stop it. */
  const starvedUs = (): number =>
    Math.max(rig.unpluggedUs, ...supplies.map(({ under }) => under.lastUs));
  /** Since when it and all that it needs have surely been asked on. */
  const wantedUs = (): number => Math.max(...everyone.map((each) => plant.wish(each).onSinceUs));
  const mayLatch = (): boolean => everyone.some(({ cuts }) => cuts >= MOST_UNFINISHED);

  plant.listeners.push((move) => {
    if (move.domain !== domain) return;
    if (move.starts) {
      if (wish.touchedUs >= countedUs || wish.mayPause || rig.command?.words[0] === 'clear')
        unfinished = 0;
      countedUs = rig.nowUs;
      if (++unfinished > 1) rig.count('judged unfinished start');
      if (unfinished > most)
        rig.fail('start-loop', `${domain.name} is started ${unfinished} times`);
    }
    const fed =
      rig.nowUs - starvedUs() > Math.max(...everyone.map((each) => each.stopUs)) + ability.startUs;
    if (move.output.on || (wantedUs() > rig.nowUs - domain.stopUs && wantedUs() > 0)) return;
    if (fed && plant.innocent && !mayLatch() && rig.downUs < domain.startedUs) {
      rig.fail('unasked-action', `${move.output.name} is switched off, and nothing is wrong`);
    }
  });

  return {
    tick() {
      if (domain.allOn) {
        if (unfinished && domain.steps.every((at) => !at.outputs.length || !at.laggard))
          unfinished = 0;
        if (domain.cuts && ability.workedUs(domain.changedUs) > domain.riseUs + FINISHED_US) {
          if (!mayLatch()) domain.cuts = 0;
        }
        return;
      }
      const fromUs = Math.max(wantedUs(), starvedUs());
      if (fromUs === Infinity || ability.workedUs(fromUs) < startUs) return;
      if (!plant.innocent || mayLatch() || rig.flashFailing) return;
      rig.fail('owed-start', `${domain.name} is asked on, nothing is wrong, and it is not on`);
    },
    ended(command) {
      const { words, done, typedUs } = command;
      // A `power off` that was typed ahead of a start, and run after it, has called that start off.
      if (wish.touchedUs === typedUs && countedUs > typedUs && done?.ok && !domain.height) {
        if (readPowerCommand(command, plant.domains)?.wish === 'off') unfinished = 0;
      }
      if (words[0] !== 'clear') return;
      unfinished = 0;
      if (done?.ok && domain.allOn) domain.cuts = Math.min(domain.cuts, 1);
      else if (done?.ok && !domain.height) domain.cuts = 0;
    },
    down() {
      domain.cuts++;
      if (rig.flashFailing) unfinished = 0;
    },
  };
}

export function starts(rig: Rig, plant: Plant): Check[] {
  let lossesSeen = 0;
  /** By name: when an action was last taken. Its retry may come after the board is well again. */
  const actedUs = new Map<unknown, number>();
  const latches: Check = {
    tick() {
      for (const domain of plant.domains) domain.cuts += rig.unpluggings - lossesSeen;
      lossesSeen = rig.unpluggings;
    },
    event({ kind, name }, atUs) {
      if (kind === 'action') actedUs.set(name, atUs);
      if (kind !== 'latch' && kind !== 'retry') return;
      if ((actedUs.get(name) ?? atUs) < rig.acquittedUs || !plant.innocent || rig.forgetful) return;
      if (plant.domains.some(({ cuts }) => cuts >= MOST_UNFINISHED)) return;
      rig.fail('innocent', `${name} is given a ${kind}, and nothing was wrong with the board`);
    },
  };
  return [latches, ...plant.domains.map((domain) => watchDomain(rig, plant, domain))];
}
