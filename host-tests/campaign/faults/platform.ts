/** Faults of the bus, the flash, the console, the timer and the ESP32's power. No rail is harmed. */
import type { BusFault } from '../../../hal/sim/index.js';
import type { Fault } from '../storm.js';
import { OUTPUT_CONTROL_BLOCK, WRITE_MEAS_CTRL } from '../taps.js';

const MEASUREMENT = [0x51, 0x52];
const LONGEST_BURST = 6;
const MOST_BAD_PAGES = 2;

/** A few transfers in a row, or a share of them for a time. */
function transfers(...kinds: BusFault[]): Fault {
  return (strike, victim) => {
    const { dice } = strike;
    if (dice.chance(0.5)) {
      let left = dice.between(1, LONGEST_BURST);
      strike.meddle(200, (_, chip) =>
        chip === victim && left-- > 0 ? dice.pick(kinds) : undefined,
      );
      return;
    }
    // The scan makes most of the transfers, so the others get a greater share of the faults.
    const share = dice.pick([0.03, 0.1, 0.3]);
    strike.meddle(1500, ({ bytes }) =>
      dice.chance(MEASUREMENT.includes(bytes[0]) ? share / 5 : share)
        ? dice.pick(kinds)
        : undefined,
    );
  };
}

export const PLATFORM_FAULTS: Record<string, Fault> = {
  nack: transfers('nack'),
  'time-out': transfers('timeout', 'stuck'),
  'all ones': transfers('ones'),
  junk: transfers('junk', 'garbled'),
  'failure that took effect': transfers('lost-ack', 'cut-short'),

  /** The driver reports success. */
  'lost output writes'(strike) {
    strike.meddle(1500, ({ bytes }) =>
      bytes[0] === WRITE_MEAS_CTRL && bytes[1] === OUTPUT_CONTROL_BLOCK ? 'ones' : undefined,
    );
  },

  'output write throws'(strike) {
    const { taps } = strike.rig;
    taps.throws = true;
    strike.lasting(Infinity, () => (taps.throws = false));
  },

  'stuck bus'(strike, chip) {
    const bus = strike.rig.sim.bus(chip.description.bus);
    strike.rig.say(`bus ${chip.description.bus} stuck`);
    bus.stick(Infinity);
    strike.troubling(bus.chips, 'stuck bus', 1000, () => {
      strike.rig.say(`bus ${chip.description.bus} ok`);
      bus.unstick();
    });
  },

  'FPGA takes the bus'(strike, chip) {
    const { rig, dice } = strike;
    const { chips, description, fpga } = rig.sim.bus(chip.description.bus);
    if (description.grant === undefined || fpga.holding) return;
    fpga.take(Infinity, { transfers: dice.maybe(0.5, []) });
    strike.troubling(chips, 'bus taken', dice.pick([5, 50, 600]), () => fpga.release());
  },

  'late timers'(strike) {
    const { rig, dice } = strike;
    if (rig.sim.timer.latenessUs) return;
    rig.sim.timer.latenessUs = dice.pick([200, 2000, 10_000]);
    strike.lasting(1500, () => (rig.sim.timer.latenessUs = 0));
  },

  'unread console'(strike) {
    const { rig } = strike;
    let blocked = true;
    rig.sim.blockConsole();
    rig.checks.push({ tick: () => void (blocked && (rig.terminal.deafUs = rig.nowUs)) });
    strike.lasting(3000, () => rig.sim.blockConsole((blocked = false)));
  },

  'failing flash'(strike) {
    const { rig, dice } = strike;
    const share = dice.pick([0.1, 0.3, 0.3, 1]);
    rig.taps.spoilFlash = () => dice.maybe(share, dice.pick(['silent', 'torn'] as const));
    strike.lasting(1500, () => (rig.taps.spoilFlash = undefined));
  },

  /** It stays bad after the storm. */
  'bad page'({ rig, dice }) {
    const { badPages, pageCount } = rig.sim.flash;
    if (badPages.size < MOST_BAD_PAGES) badPages.add(dice.below(Math.min(pageCount, 6)));
  },

  'ESP32 power cut'({ rig, dice }) {
    const offMs = dice.pick([0, 20, 300]);
    rig.sim.cutPower({ operation: dice.between(1, 4), during: dice.chance(0.5), offMs });
  },

  /** The pins stay as they were at that operation, write-protect too. */
  'ESP32 crash'({ rig, dice }) {
    rig.sim.cutPower({ operation: dice.between(1, 4), during: dice.chance(0.5), reason: 'panic' });
  },

  'board power cut'({ rig, dice }) {
    const cut = { wholeBoard: true, offMs: dice.pick([20, 100]), during: dice.chance(0.5) };
    rig.sim.cutPower({ operation: dice.between(1, 4), ...cut });
  },
};
