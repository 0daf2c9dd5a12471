/** Faults of the chips, and of the rails and sensors themselves. */
import type { Chip } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';
import type { Fault, Storm } from '../storm.js';
import type { Channel } from '../truth/channel.js';

/** A little over the time in which a chip writes a record. */
const TRIGGER_GAP_MS = 16;

function anyChannel({ rig, dice }: Storm, chip: Chip, wanted: (channel: Channel) => unknown) {
  const fitting = rig.channels.filter((at) => at.chip === chip && !at.rails && wanted(at));
  return fitting.length ? dice.pick(fitting) : undefined;
}

/** A value well past one of the channel's fault limits, at any setpoint. */
export function faultyValue(channel: Channel, low: boolean): number {
  if (channel.unit === 'millivolts') return channel.table.nominal! * (low ? 0.7 : 1.25);
  return channel.table.over! * 1.15;
}

/** The other chips on a chip's write-protect pin. */
export function neighbours(rig: Rig, chip: Chip): Chip[] {
  const pin = chip.description.writeProtectPin;
  return rig.sim.chips.filter(
    (each) => each !== chip && pin !== undefined && each.description.writeProtectPin === pin,
  );
}

function holdInSafeState(storm: Storm, chip: Chip): void {
  storm.lasting(800, () => {
    storm.rig.upset(chip, 'safe state');
    chip.release();
  });
}

/** What leaves the board as healthy as it was. */
export const BOARD_FAULTS: Record<string, Fault> = {
  'chip vanishes'(storm, chip) {
    chip.vanish();
    storm.troubling([chip], 1000, () => chip.reappear());
  },

  noise({ rig }) {
    for (const { signal, noise, rails } of rig.channels) if (!rails) signal.noise = noise;
  },

  /** Too few for an alarm. A temperature's register shows one sample for as long as two polls. */
  'wild samples'(storm, chip) {
    const channel = anyChannel(storm, chip, ({ table, glitched }) => table.over && !glitched);
    if (!channel) return;
    const { dice } = storm;
    const samples = channel.unit === 'millicelsius' ? 1 : dice.between(1, 2);
    const value = dice.chance(0.2) ? 0 : faultyValue(channel, dice.chance(0.5));
    channel.glitched = true;
    channel.signal.glitch(value, samples);
  },

  'fault records'(storm, chip) {
    const { dice, rig } = storm;
    const identical = dice.chance(0.5);
    const everywhere = dice.chance(0.3);
    const gapMs = TRIGGER_GAP_MS * dice.pick([1, 2, 5]);
    for (let made = dice.pick([1, 1, 2, 5, 14]) - 1; made >= 0; made--) {
      const userByte = identical ? 0 : dice.below(256);
      const trigger = (): unknown =>
        everywhere ? rig.sim.triggerFault(userByte) : chip.fpga.trigger(userByte);
      if (made) storm.later(made * gapMs, trigger);
      else trigger();
    }
  },
};

export const BOARD_HARMS: Record<string, Fault> = {
  'chip reset'(storm, chip) {
    const hold = storm.dice.chance(0.2);
    chip.reset({ hold });
    if (hold) holdInSafeState(storm, chip);
  },

  /** Often of another chip on the same write-protect pin, which the pin would then short. */
  'safe state'(storm, busy) {
    const others = neighbours(storm.rig, busy);
    const chip = others.length && storm.dice.chance(0.6) ? storm.dice.pick(others) : busy;
    storm.rig.upset(chip, 'safe state');
    chip.enterSafeState();
    holdInSafeState(storm, chip);
  },

  'channel out of limits'(storm, chip) {
    const { dice } = storm;
    const acting = dice.maybe(
      0.6,
      anyChannel(storm, chip, ({ table }) => table.onFault),
    );
    const channel = acting ?? anyChannel(storm, chip, ({ table }) => table.over);
    if (!channel) return;
    const { signal } = channel;
    const flapMs = dice.maybe(0.3, dice.between(5, 60));
    const value = faultyValue(channel, dice.chance(0.5));
    let ended = false;
    const flap = (bad: boolean): void => {
      if (ended) return;
      if (bad) signal.force(value, dice.pick([0, 5]));
      else signal.release();
      channel.hurt('a fault');
      if (flapMs) storm.later(flapMs, () => flap(!bad));
    };
    flap(true);
    storm.lasting(2000, () => {
      ended = true;
      signal.release();
    });
  },

  'trim loop stops'(storm, chip) {
    const channel = anyChannel(storm, chip, ({ table }) => table.trim);
    if (!channel) return;
    channel.hurt('a stopped loop');
    chip.fpga.enableLoop(channel.trim, false);
    storm.lasting(3000, () => chip.fpga.enableLoop(channel.trim));
  },

  'diode fails'(storm, chip) {
    const channel = anyChannel(storm, chip, ({ input }) => /^TMON\d/.test(input));
    if (!channel) return;
    const sensor = storm.rig.sim.temperature(channel.name);
    channel.blind('its diode');
    sensor.diode = storm.dice.pick(['open', 'short'] as const);
    storm.lasting(1000, () => (sensor.diode = 'ok'));
  },
};
