/** Faults of the board's power: shorts, rails that misbehave, inputs, and the plug. */
import { SHORT_RESETS } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';
import type { Fault, Storm } from '../storm.js';
import { OUTPUT_CONTROL_BLOCK, WRITE_MEAS_CTRL } from '../taps.js';
import { NOTICED_US } from '../truth/ability.js';
import type { Channel } from '../truth/channel.js';
import { faultyValue } from './board.js';

/** How long the input takes to fall when the plug is pulled. */
export const FALLS_MS = [5, 60, 200, 600];
/** The share of that fall after which the manager stops. */
const MANAGER_SHARE = 0.75;

const railsOf = (rig: Rig): Channel[] =>
  rig.channels.filter(({ unit, rails }) => unit === 'millivolts' && !rails);

/** Whether every domain has a `supply`, of its own or in one that it needs. */
export function isFed({ board: { domains } }: Rig): boolean {
  const fed = domains.filter(({ supply }) => supply).map(({ name }) => name);
  return (
    domains.length > 0 &&
    domains.every(({ supply, needs }) => supply || needs.some((name) => fed.includes(name)))
  );
}

/** Returns the function that plugs it in again. */
export function unplug(rig: Rig, fallMs: number): () => void {
  const { sim } = rig;
  const pulledUs = rig.nowUs;
  sim.unplug(fallMs);
  rig.unpluggings++;
  for (const channel of railsOf(rig)) {
    if (isFed(rig)) channel.harm ??= 'the supply';
    else channel.hurt('a supply that the board file does not name');
  }
  return () => {
    // A dip may be too short for the firmware to confirm, and yet drop a rail for longer.
    const outUs = rig.nowUs - pulledUs;
    const survived = outUs < 1000 * fallMs * MANAGER_SHARE;
    if (survived && outUs < 1000 * fallMs * 0.2 + 2 * rig.ability.lookUs) {
      for (const channel of railsOf(rig)) channel.hurt('a dip of the supply');
    }
    sim.plugIn();
    rig.pluggedUs = rig.nowUs;
  };
}

/** Another master writes a chip's outputs. */
export function writeOutputs(rig: Rig, chipName: string, flipped: number): void {
  const chip = rig.sim.chip(chipName);
  rig.ability.hinder(NOTICED_US);
  rig.noteUpset(chip);
  rig.sim.secondMaster(chipName, [
    WRITE_MEAS_CTRL,
    OUTPUT_CONTROL_BLOCK,
    chip.pins.control ^ flipped,
  ]);
}

/** A fault of a rail that a step switches. `begin` returns the function that ends it. */
function ofSwitchedRail(begin: (storm: Storm, channel: Channel) => () => void): Fault {
  return (storm) => {
    const { rig, dice } = storm;
    const names = rig.board.outputs.flatMap(({ rails }) => rails);
    const channel = rig.channel(dice.pick(names));
    if (!channel) return;
    channel.hurt('a fault');
    const end = begin(storm, channel);
    storm.lasting(3000, () => {
      channel.hurt('a fault');
      end();
    });
  };
}

/** What a board has to put up with, and be none the worse for. */
export const SUPPLY_FAULTS: Record<string, Fault> = {
  unplugged(storm) {
    const { rig, dice } = storm;
    if (rig.sim.unplugged || !isFed(rig)) return;
    storm.lasting(1500, unplug(rig, dice.pick(FALLS_MS)));
  },

  'control or button'(storm) {
    const { rig, dice } = storm;
    const name = dice.pick(
      rig.board.domains.flatMap(({ control, button }) => control ?? button ?? []),
    );
    if (!name) return;
    const input = rig.sim.input(name);
    rig.inputs.find((each) => each.name === name)!.harm ??= 'its owner';
    input.set(!input.active, dice.pick([0, 0, 3]));
    storm.lasting(600, () => input.release());
  },
};

export const POWER_HARMS: Record<string, Fault> = {
  short(storm) {
    const { rig, dice } = storm;
    const { sim, board } = rig;
    const loads = [...sim.schematic.currents].flatMap(([name, { output }]) => (output ? name : []));
    const name = dice.pick([...board.outputs.flatMap(({ rails }) => rails), ...loads]);
    if (!name) return;
    // It drags the input down, and every rail that this feeds.
    const hurt = (): void => {
      for (const channel of rig.channels)
        if (channel.unit !== 'millicelsius') channel.hurt('a short');
    };
    hurt();
    sim.short(name, {
      resets: dice.pick(['nothing', ...SHORT_RESETS] as const),
      reason: dice.pick(['brown-out', 'power-on'] as const),
      afterMs: dice.pick([0.5, 2, 8]),
      inputShare: dice.maybe(0.3, 1),
    });
    storm.lasting(dice.pick([3000, Infinity]), () => (hurt(), sim.mend(name)));
  },

  'rail comes up high': ofSwitchedRail(({ rig, dice }, channel) => {
    const rail = rig.sim.rail(channel.name);
    rail.comeUpAt(faultyValue(channel, false), dice.pick([3, 40, Infinity]));
    return () => rail.release();
  }),

  'rail does not start': ofSwitchedRail(({ rig }, { name }) => {
    const rail = rig.sim.rail(name);
    rail.failsToStart = true;
    return () => void (rail.failsToStart = false);
  }),

  'rail falls slowly': ofSwitchedRail(({ rig, dice }, { name }) => {
    const rail = rig.sim.rail(name);
    const { decayMs } = rail;
    if (decayMs > 100) return () => undefined;
    rail.decayMs = dice.pick([150, 400, 1500]);
    return () => void (rail.decayMs = decayMs);
  }),

  'rail is back-fed': ofSwitchedRail(({ rig, dice }, { name, table }) => {
    const rail = rig.sim.rail(name);
    rail.backFeed(table.nominal! * dice.pick([0.3, 0.7, 1.25]), dice.pick([0, 5]));
    return () => rail.release();
  }),

  'input goes wrong'(storm) {
    const { rig, dice } = storm;
    const owners = rig.board.domains.flatMap(({ control, button }) => [control, button]);
    const subject = dice.pick(rig.inputs.filter(({ name }) => !owners.includes(name)));
    if (!subject) return;
    const input = rig.sim.input(subject.name);
    subject.hurt('a fault');
    input.set(!!subject.table.onFault, dice.pick([0, 0, 3]));
    storm.lasting(1000, () => input.release());
  },

  'second master switches an output'({ rig, dice }) {
    const { outputs = [], chips } = rig.board.tables;
    const output = dice.pick(outputs.filter(({ chip }) => chip !== undefined));
    if (output) writeOutputs(rig, chips[output.chip!].name, 1 << output.line);
  },
};
