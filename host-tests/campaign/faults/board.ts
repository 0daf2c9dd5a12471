/** Faults of the chips, and of the rails and sensors themselves. */
import type { Chip, Rail } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';
import type { Fault, Strike } from '../storm.js';
import { isSensed, type Channel } from '../truth/channel.js';
import { neighbours } from '../truth/chips.js';
import { NOTICED_US, SENSOR_US } from '../truth/pace.js';

/** A little over the time in which a chip writes a record. */
const TRIGGER_GAP_MS = 16;
/** Our choice: a comparator that contradicts the ADC for this long has kept doing so (rule 18). */
const MISMATCH_US = 2_500_000;
const UNITS = { millivolts: 'mV', milliamps: 'mA', millicelsius: 'C' };

const channelsOn = (
  { rig }: Strike,
  chip: Chip,
  wanted: (channel: Channel) => unknown,
): Channel[] => rig.channels.filter((at) => at.chip === chip && !at.rails && wanted(at));

/** The size of a value that is well past one of the channel's fault limits, at any setpoint. */
export function faultyValue(channel: Channel, low: boolean): number {
  if (channel.unit === 'millivolts') return Math.round(channel.spec.nominal * (low ? 0.7 : 1.25));
  if (low && channel.spec.rail) return Math.round(channel.limit('under') / 2);
  return Math.round(channel.limit('over') * 1.15);
}

function holdInSafeState(strike: Strike, chip: Chip): void {
  strike.rig.say(`chip ${chip.name} safe`);
  strike.troubling([chip], 'safe state', 800, () => {
    strike.rig.say(`chip ${chip.name} ok`);
    strike.rig.upset(chip, 'safe state');
    chip.release();
  });
}

export function force(
  rig: Rig,
  { name, signal, spec, unit }: Channel,
  size: number,
  overMs = 0,
): void {
  const value = spec.sign * size;
  rig.say(`jump ${name} ${unit === 'millicelsius' ? value / 1000 : value}${UNITS[unit]}`);
  signal.force(value, overMs);
}

export function release(strike: Strike, { name, signal }: Channel): void {
  strike.rig.say(`release ${name}`);
  signal.release();
}

const pastLimit =
  (low: boolean): Fault =>
  (strike) =>
    strike.take(
      strike.rig.channels.filter(({ spec, rails }) => spec.limits.over && !rails),
      2000,
      (channel) => {
        force(strike.rig, channel, faultyValue(channel, low));
        return () => release(strike, channel);
      },
    );

/** What leaves the board as healthy as it was. */
export const BOARD_FAULTS: Record<string, Fault> = {
  'chip vanishes'(strike, chip) {
    const { awayUs, nowUs } = strike.rig;
    if (awayUs.has(chip)) return;
    strike.rig.say(`chip ${chip.name} gone`);
    chip.vanish();
    awayUs.set(chip, nowUs);
    strike.troubling([chip], 'chip away', 1000, () => {
      strike.rig.say(`chip ${chip.name} ok`);
      chip.reappear();
      awayUs.delete(chip);
    });
  },

  noise({ rig }) {
    for (const { signal, noise, rails } of rig.channels) if (!rails) signal.noise = noise;
  },

  /** Too few for an alarm. A temperature's register shows one sample for as long as two polls. */
  'wild samples'(strike, chip) {
    const { dice } = strike;
    const channel = strike.choose(
      channelsOn(strike, chip, ({ spec, blind }) => spec.limits.over && !blind),
    );
    const value = channel && (dice.chance(0.2) ? 0 : faultyValue(channel, dice.chance(0.5)));
    channel?.signal.glitch(channel.spec.sign * value!, channel.thermal ? 1 : dice.between(1, 2));
  },

  'fault records'(strike, chip) {
    const { dice, rig } = strike;
    const identical = dice.chance(0.5);
    const everywhere = dice.chance(0.3);
    const gapMs = TRIGGER_GAP_MS * dice.pick([1, 2, 5]);
    for (let made = dice.pick([1, 1, 2, 5, 14]) - 1; made >= 0; made--) {
      const userByte = identical ? 0 : dice.below(256);
      const trigger = (): unknown =>
        everywhere ? rig.sim.triggerFault(userByte) : chip.fpga.trigger(userByte);
      if (made) strike.later(made * gapMs, trigger);
      else trigger();
    }
  },
};

export const BOARD_HARMS: Record<string, Fault> = {
  'chip reset'(strike, chip) {
    const hold = strike.dice.chance(0.2) && !chip.inSafeState;
    strike.rig.say(`chip ${chip.name} reset`);
    chip.reset(hold ? { hold } : {});
    if (hold) holdInSafeState(strike, chip);
  },

  /** Often of another chip on the same write-protect pin, which the pin would then short. */
  'safe state'(strike, busy) {
    const other = strike.choose(neighbours(strike.rig.sim, busy));
    const chip = other && strike.dice.chance(0.6) ? other : busy;
    strike.rig.upset(chip, 'safe state');
    chip.enterSafeState();
    holdInSafeState(strike, chip);
  },

  /** Steady, or coming and going. */
  'channel out of limits'(strike) {
    const { dice, rig } = strike;
    const limited = rig.channels.filter(({ spec, rails }) => spec.limits.over && !rails);
    const acting = limited.filter(({ spec }) => spec.onFault);
    const flapMs = dice.maybe(0.3, dice.pick([dice.between(5, 60), 250, 500]));
    const low = dice.chance(0.5);
    strike.take(dice.chance(0.8) && acting.length ? acting : limited, 2000, (channel) => {
      let ended = false;
      const flap = (bad: boolean): void => {
        if (ended) return;
        if (bad) force(strike.rig, channel, faultyValue(channel, low), dice.pick([0, 0, 5]));
        else release(strike, channel);
        if (flapMs) strike.later(flapMs, () => flap(!bad));
      };
      flap(true);
      return () => ((ended = true), release(strike, channel));
    });
  },

  'over its limit': pastLimit(false),
  'under its limit': pastLimit(true),

  /** Rule 17: it falls back to just under its limit, and stays there. */
  'heat lingers'(strike) {
    strike.take(
      strike.rig.channels.filter(({ unit }) => unit === 'millicelsius'),
      4000,
      (channel) => {
        let ended = false;
        force(strike.rig, channel, faultyValue(channel, false));
        strike.later(
          (2.2 * channel.noticeUs) / 1000,
          () => ended || force(strike.rig, channel, channel.limit('over') - 4000),
        );
        return () => ((ended = true), release(strike, channel));
      },
    );
  },

  /** Rule 18: the converter keeps giving a good value, while the rail passes a comparator. */
  'frozen reading'(strike) {
    const owned = strike.rig.channels.filter(
      ({ spec, unit }) => spec.trips && unit === 'millivolts',
    );
    const acting = owned.filter(({ spec }) => spec.onUnreadable);
    strike.take(acting.length ? acting : owned, 1000, (channel) => {
      const rail = channel.signal as Rail;
      const end = channel.loseReading(MISMATCH_US, NOTICED_US);
      strike.rig.tell(`${rail.name} goes on reading as it did, and is back-fed to 125 %`);
      rail.glitch(channel.setpoint ?? channel.spec.nominal, Infinity);
      rail.backFeed(faultyValue(channel, false));
      return () => {
        rail.glitch(0, 0);
        release(strike, channel);
        end();
      };
    });
  },

  'trim loop stops'(strike, chip) {
    strike.take(
      channelsOn(strike, chip, ({ spec }) => spec.trim),
      3000,
      ({ name, trim }) => {
        strike.rig.say(`loop ${name} off`);
        chip.fpga.enableLoop(trim, false);
        return () => (strike.rig.say(`loop ${name} on`), chip.fpga.enableLoop(trim));
      },
    );
  },

  /** Rule 3: the part is too hot, and every other reading of it is lost. */
  'hot diode flickers'(strike) {
    const { rig } = strike;
    const diodes = rig.channels.filter(
      ({ spec }) => /^TMON\d/.test(spec.input) && spec.limits.over,
    );
    strike.take(diodes, 4000, (channel) => {
      const sensor = rig.sim.temperature(channel.name);
      const end = channel.loseReading(Infinity);
      force(rig, channel, faultyValue(channel, false));
      rig.tell(`the diode of ${channel.name} is open at every other reading`);
      const stop = strike.meddle(Infinity, () => {
        sensor.diode = isSensed(channel.samples.at(-1)?.seen ?? 0) ? 'open' : 'ok';
      });
      return () => (stop(), release(strike, channel), end());
    });
  },

  'diode fails'(strike) {
    const { rig, dice } = strike;
    strike.take(
      rig.channels.filter(({ spec }) => /^TMON\d/.test(spec.input)),
      1000,
      (channel) => {
        const end = channel.loseReading(SENSOR_US);
        const diode = (rig.sim.temperature(channel.name).diode = dice.pick([
          'open',
          'short',
        ] as const));
        strike.rig.say(`diode ${channel.name} ${diode}`);
        return () => (release(strike, channel), end());
      },
    );
  },
};
