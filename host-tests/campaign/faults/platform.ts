/** Faults of the bus, the flash, the console, the timer and the ESP32's power. No rail is harmed. */
import type { BusFault } from '../../../hal/sim/index.js';
import type { Fault } from '../storm.js';
import { NOTICED_US } from '../truth/ability.js';

const MEASUREMENT = [0x51, 0x52];
const LONGEST_BURST = 6;
const MOST_BAD_PAGES = 2;

/** A few transfers in a row, or a share of them for a time. */
function transfers(...kinds: BusFault[]): Fault {
  return (storm, victim) => {
    const { dice } = storm;
    if (dice.chance(0.5)) {
      let left = dice.between(1, LONGEST_BURST);
      storm.meddle(200, (_, chip) =>
        chip === victim && left-- > 0 ? dice.pick(kinds) : undefined,
      );
      return;
    }
    // The scan makes most of the transfers, so the others get a greater share of the faults.
    const share = dice.pick([0.03, 0.1, 0.3]);
    storm.meddle(1500, ({ bytes }) =>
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

  'stuck bus'(storm, chip) {
    const bus = storm.rig.sim.bus(chip.description.bus);
    bus.stick(Infinity);
    storm.troubling(bus.chips, 1000, () => bus.unstick());
  },

  'FPGA takes the bus'(storm, chip) {
    const { rig, dice } = storm;
    const { chips, description, fpga } = rig.sim.bus(chip.description.bus);
    if (description.grant === undefined || fpga.holding) return;
    fpga.take(Infinity, { transfers: dice.maybe(0.5, []) });
    storm.troubling(chips, dice.pick([5, 50, 600]), () => fpga.release());
  },

  'late timers'(storm) {
    const { rig, dice } = storm;
    if (rig.sim.timer.latenessUs) return;
    rig.sim.timer.latenessUs = dice.pick([200, 2000, 10_000]);
    const relent = rig.ability.hinderUntil(NOTICED_US);
    // A sweep can take so long that its readings turn stale, and a step runs out of time.
    for (const channel of rig.channels) channel.blindedUs = rig.nowUs;
    storm.lasting(1500, () => {
      rig.sim.timer.latenessUs = 0;
      relent();
    });
  },

  'unread console'(storm) {
    const { rig } = storm;
    let blocked = true;
    rig.sim.blockConsole();
    rig.checks.push({ tick: () => void (blocked && (rig.deafUs = rig.nowUs)) });
    storm.lasting(3000, () => rig.sim.blockConsole((blocked = false)));
  },

  'failing flash'(storm) {
    const { rig, dice } = storm;
    const share = dice.pick([0.1, 0.3, 0.3, 1]);
    rig.taps.spoilFlash = () => dice.maybe(share, dice.pick(['silent', 'torn'] as const));
    storm.lasting(1500, () => (rig.taps.spoilFlash = undefined));
  },

  /** It stays bad after the storm. */
  'bad page'({ rig, dice }) {
    const { badPages, pageCount } = rig.sim.flash;
    if (badPages.size < MOST_BAD_PAGES) badPages.add(dice.below(Math.min(pageCount, 6)));
  },

  'ESP32 reset'({ rig, dice }) {
    if (rig.sim.alive) rig.sim.restart(dice.pick(['software', 'watchdog', 'brown-out']));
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
