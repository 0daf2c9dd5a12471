/** Rules 6 and 9: once the firmware is able, each output is at the level that is wanted. */
import type { Check } from '../hooks.js';
import type { Domain } from '../power/domains.js';
import type { Output } from '../power/outputs.js';
import type { Plant } from '../power/plant.js';
import type { Rig } from '../rig.js';

/** As for a start: an output is given up after three closings that a reset followed within this time. */
const CLOSINGS = 3;
const PROVEN_US = 100_000;

/** An output in no step. */
function watchOutput(rig: Rig, plant: Plant, output: Output): Check {
  const { chip, name, table } = output;
  const index = plant.outputs.indexOf(output);
  const guards = plant.guards.filter(
    ({ action }) => action.act === 'output' && action.target === index,
  );
  /** What the console last asked, or the board file; and what a latch holds it at. */
  let asked: boolean | undefined = chip ? undefined : !!table.initiallyOn;
  let latched: boolean | undefined;
  /** The level of a chip's output that nobody has asked for, as this boot found it. */
  let found: boolean | undefined;
  let spokenTo = false;
  let clearedUs = -Infinity;
  /** Resets in a row that came before it had been seen to stay on. */
  let cutOff = 0;
  let wasOn = false;

  const isOurs = (words: string[]): boolean => words[0] === 'output' && words[1] === name;

  function noteReset(): void {
    if (++cutOff <= CLOSINGS) return;
    if (asked) asked = undefined;
    if (found) found = undefined;
  }

  function wanted(): [level: boolean | undefined, why: string] {
    const levels = guards.flatMap(({ provoked, action }) => (provoked ? !!action.level : []));
    if (latched === false || (latched && !levels.includes(false))) return [latched, 'latched'];
    const level = asked ?? found;
    // An action that has been cleared may leave its output as it is.
    if (levels.some((each) => each !== level)) return [undefined, ''];
    return [level, asked === undefined ? 'found' : 'asked'];
  }

  return {
    tick() {
      if (wasOn && !output.on && output.author === 'reset' && chip) noteReset();
      wasOn = output.on;
      if (!rig.ability.able) return;
      const lasted =
        cutOff && rig.ability.workedUs(output.changedUs) > PROVEN_US + rig.ability.lookUs;
      if (lasted) cutOff = 0;
      if (!spokenTo && !guards.length) found ??= output.on;
      const [level, why] = wanted();
      if (level === undefined || level === output.on) return;
      if (rig.ability.workedUs(0) < rig.ability.lookUs) return;
      rig.fail('held', `${name} was ${why} ${level ? 'on' : 'off'}, and is not`);
    },
    typed({ words }) {
      if (words[0] === 'clear') [latched, clearedUs] = [undefined, Infinity];
      if (!isOurs(words)) return;
      spokenTo = true;
      found = undefined;
      if (asked !== (words[2] === 'on')) asked = undefined;
    },
    ended({ words, done }) {
      if (words[0] === 'clear') clearedUs = rig.nowUs;
      if (isOurs(words) && done?.ok) asked = words[2] === 'on';
    },
    event({ kind, name: culprit, state }, atUs) {
      if (kind !== 'latch' || state !== 'output' || atUs <= clearedUs) return;
      // The event does not say which of a channel's two actions it means.
      const own = plant.guards.filter(
        (at) => at.subject.name === culprit && at.action.act === 'output',
      );
      const { level } = own[0].action;
      if (!own.every((guard) => guards.includes(guard) && guard.action.level === level)) return;
      latched = latched !== false && !!level;
    },
    booting(reason) {
      // With its chip reset too, this may be a loss of supply, which forgets an `on`.
      if (chip && asked && reason !== 'software' && reason !== 'watchdog') {
        if (output.author === 'reset' || !rig.ability.sound || !output.on) asked = undefined;
      }
    },
    blackout() {
      if (chip && asked) asked = undefined;
    },
    down() {
      found = undefined;
      noteReset();
      if (rig.flashFailing) asked = latched = undefined;
    },
  };
}

function watchDomain(rig: Rig, plant: Plant, domain: Domain): Check {
  const { ability } = rig;
  const wish = plant.wish(domain);
  const reaches = domain.outputs.map((output) => domain.reachUs(output) + ability.lookUs);
  const belows = domain.outputs.map((output) =>
    domain.stepsBelow(output).flatMap((at) => at.outputs),
  );
  const everyone = [domain, ...domain.needs];
  /** Since when an output has been on above one that is off. */
  let gapUs = Infinity;
  let lookedUs = -1;

  return {
    tick() {
      if (!domain.height) return void (gapUs = Infinity);
      if (everyone.some(({ changedUs }) => changedUs >= lookedUs)) {
        const gap = domain.outputs.some(({ on }, at) => on && belows[at].some((low) => !low.on));
        gapUs = gap ? Math.min(gapUs, rig.nowUs) : Infinity;
      }
      lookedUs = rig.nowUs;
      if (gapUs < Infinity && ability.workedUs(gapUs) > domain.stopUs) {
        rig.fail('held', `${domain.name} is left with an output on above one that is off`);
      }
      if (!wish.ban) return;
      const workedUs = ability.workedUs(Math.min(wish.offSinceUs, wish.latchedSinceUs));
      const left = domain.outputs.find(({ on }, at) => on && workedUs > reaches[at]);
      if (left) rig.fail('held', `${left.name} is on, and ${domain.name} is ${wish.ban}`);
    },
  };
}

export function holding(rig: Rig, plant: Plant): Check[] {
  const free = plant.outputs.filter((output) => !plant.domainOf(output));
  return [
    ...free.map((output) => watchOutput(rig, plant, output)),
    ...plant.domains.map((domain) => watchDomain(rig, plant, domain)),
  ];
}
