/** What happens to cards, power-goods, loads and channels that have a warning. */
import type { Fault } from '../storm.js';
import type { Slot } from '../truth/slot.js';
import type { Rig } from '../rig.js';
import { force, release } from './board.js';

/** How far from a warning limit toward the fault limit a value goes. */
const PAST_WARNING = 0.7;

export function moveCard(rig: Rig, { input: { name } }: Slot, bounceMs = 0): void {
  const { filled } = rig.sim.slot(name);
  rig.say(`${filled ? 'pull' : 'fill'} ${name}`);
  rig.count(`card ${filled ? 'pulled' : 'fitted'}${rig.sim.alive ? '' : ' during a restart'}`);
  rig.sim.slot(name)[filled ? 'pull' : 'fill'](bounceMs);
}

const movingCard =
  (back: boolean): Fault =>
  (strike) => {
    const { rig, dice } = strike;
    const [slot] = rig.slots;
    const move = (): void => moveCard(rig, slot, dice.pick([0, 0, 3]));
    if (!slot) return;
    move();
    if (back) strike.lasting(2000, move, 10);
  };

export const PART_HARMS: Record<string, Fault> = {
  'card is moved': movingCard(false),
  'card is moved and put back': movingCard(true),

  'past its warning'(strike) {
    const { rig, dice } = strike;
    strike.take(
      rig.channels.filter(({ warning }) => warning),
      2000,
      (channel) => {
        const { warnOver, warnUnder } = channel.spec.limits;
        const low = !warnOver || (warnUnder && dice.chance(0.5));
        const warning = channel.limit(low ? 'warnUnder' : 'warnOver');
        const fault = channel.limit(low ? 'under' : 'over');
        force(rig, channel, Math.round(warning + PAST_WARNING * (fault - warning)));
        return () => release(strike, channel);
      },
    );
  },

  'power-good fails'(strike) {
    const { rig, dice } = strike;
    strike.take(
      rig.inputs.filter(({ spec }) => spec.onLost),
      1000,
      ({ name }) => {
        const input = rig.sim.input(name);
        rig.say(`drive ${name} inactive`);
        input.set(false, dice.pick([0, 0, 3]));
        return () => (rig.say(`release ${name}`), input.release());
      },
    );
  },

  'load drops out'(strike) {
    strike.take(
      strike.rig.channels.filter(({ spec }) => spec.rail),
      1500,
      (channel) => (force(strike.rig, channel, 0), () => release(strike, channel)),
    );
  },
};
