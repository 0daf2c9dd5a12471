/** Faults of the board's power: restarts, shorts, rails that misbehave, inputs, and the plug. */
import type { SHORT_RESETS, Rail } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';
import type { Fault, Strike } from '../storm.js';
import { OUTPUT_CONTROL_BLOCK, WRITE_MEAS_CTRL } from '../taps.js';
import type { Channel } from '../truth/channel.js';
import { NOTICED_US } from '../truth/pace.js';
import { newestCopies } from '../truth/saved.js';
import { faultyValue } from './board.js';

/** A flash that has been left alone for so long holds both copies of the saved state. */
const COPIED_US = 500_000;
/** How long the input takes to fall when the plug is pulled. A script's `unplug` takes 200 ms. */
const FALLS_MS = [5, 60, 200, 200, 600];
/** The compiled bit of each output in OUTPUT_CONTROL_BLOCK. */
const lineOf = ({ board }: Rig, name: string): number =>
  board.tables.outputs!.find((each) => each.name === name)!.line;

const switchedRails = ({ channels, sim }: Rig): Channel[] =>
  channels.filter(({ name }) => sim.schematic.rails.get(name)?.outputs.length);

/** A fault of a rail that an output switches. `begin` returns the script line that undoes it. */
function ofSwitchedRail(
  begin: (strike: Strike, rail: Rail, channel: Channel) => string | void,
): Fault {
  return (strike) =>
    strike.take(switchedRails(strike.rig), 3000, (channel) => {
      const rail = channel.signal as Rail;
      const { decayMs } = rail;
      const undo = begin(strike, rail, channel);
      return () => {
        strike.rig.say(undo || `release ${rail.name}`);
        Object.assign(rail, { decayMs, failsToStart: false }).release();
      };
    });
}

/** Calls `action` so long after each time that a step comes on, while it stays on. */
function afterEachStart(
  strike: Strike,
  afterMs: number,
  action: () => void,
  undo = (): void => {},
): void {
  const { rig } = strike;
  const output = strike.choose(rig.domains.flatMap(({ outputs }) => outputs));
  let edges = 0;
  const follow = (on: boolean): void => {
    const edge = ++edges;
    if (on) strike.later(afterMs, () => edge === edges && action());
    else undo();
  };
  const stop = rig.sim.onSwitch((name, on) => name === output?.name && follow(on));
  if (output?.on) follow(true);
  strike.lasting(3000, () => (stop(), follow(false)));
}

/** A supply falls to this share of its nominal. Below a half, the rails that it feeds drop out. */
const supplyAt =
  (share: number): Fault =>
  (strike) =>
    strike.take(
      strike.rig.domains.flatMap(({ supplies }) => supplies),
      1500,
      ({ name, signal, spec }) => {
        strike.rig.say(`jump ${name} ${share * spec.nominal}mV`);
        signal.force(share * spec.nominal);
        return () => (strike.rig.say(`release ${name}`), signal.release());
      },
    );

export const RESTARTS: Record<string, Fault> = {
  'ESP32 reset'(strike) {
    const { sim } = strike.rig;
    const reason = strike.dice.pick(['software', 'software', 'watchdog', 'brown-out', 'power-on']);
    if (reason === 'software') strike.rig.say('restart');
    else if (reason === 'brown-out') strike.rig.say('brownout');
    else strike.rig.tell(`restart, with the reason ${reason}`);
    if (sim.alive) sim.restart(reason);
  },

  blackout(strike) {
    strike.rig.say('blackout');
    if (!strike.rig.sim.unplugged) strike.rig.sim.powerCycle();
  },

  /** Rule 15: the same board, with every part under another name and in another place. */
  'new board file'({ rig }) {
    if (!rig.sim.alive) return;
    rig.unit.reflash();
    rig.sim.restart();
  },

  /** Rule 15: a bit flips in one of the two copies of the newest saved state. */
  'damaged saved state'({ rig, dice }) {
    if (!rig.sim.alive) return;
    const { bytes } = rig.sim.flash;
    const quiet = rig.service.workedUs([], rig.taps.flashWrittenUs) > COPIED_US;
    const resting = rig.domains.every(({ settled, height }) => settled || !height);
    const copies = newestCopies(bytes, quiet && resting && !rig.flashFailing);
    // A second blow could take the other copy, and then every action latches.
    if (copies.length && !rig.tally['judged damaged copy']) {
      const { at, length, line } = dice.pick(copies);
      bytes[at + dice.below(length)] ^= 1 << dice.below(8);
      rig.count('judged damaged copy');
      for (const check of rig.checks) check.damaged?.(Number(/"seq":(\d+)/.exec(line)?.[1]));
    }
    rig.sim.restart();
  },
};

/** What a board has to put up with, and be none the worse for. */
export const SUPPLY_FAULTS: Record<string, Fault> = {
  unplugged(strike) {
    const { sim } = strike.rig;
    const fallMs = strike.dice.pick(FALLS_MS);
    strike.take([{ name: 'the plug' }], 1500, () => {
      if (fallMs === 200) strike.rig.say('unplug');
      else strike.rig.tell(`unplug, over ${fallMs} ms`);
      sim.unplug(fallMs);
      return () => (strike.rig.say('plug'), sim.plugIn());
    });
  },

  'supply fails': supplyAt(0.8),
  'supply collapses': supplyAt(0.2),

  'supply sags under load'(strike) {
    const supply = strike.choose(strike.rig.domains.flatMap(({ supplies }) => supplies));
    if (!supply) return;
    const { signal, spec } = supply;
    const sag = (): void => signal.force(0.8 * spec.nominal, 10);
    afterEachStart(strike, strike.dice.pick([30, 250]), sag, () => signal.release(10));
  },

  'load browns the board out'(strike) {
    const { sim } = strike.rig;
    const reason = strike.dice.pick(['brown-out', 'power-on']);
    const cut = (): void => sim.cutPower({ operation: 1, wholeBoard: true, offMs: 20, reason });
    afterEachStart(strike, strike.dice.pick([30, 120, 300]), cut);
  },

  /** Mostly for long enough to be surely seen. */
  'control or button'(strike) {
    const { rig, dice } = strike;
    const owners = rig.domains.flatMap(({ spec }) => rig.input(spec.control ?? spec.button) ?? []);
    const owner = strike.choose(owners.filter(({ name }) => !rig.slot(name)));
    if (!owner) return;
    const { name, spec, noticeUs } = owner;
    const input = rig.sim.input(name);
    const active = rig.domains.some((domain) => domain.spec.button === spec.name);
    strike.rig.say(`drive ${name} ${active ? 'active' : 'inactive'}`);
    input.set(active, dice.pick([0, 0, 0, 0, 3]));
    const release = (): void => (strike.rig.say(`release ${name}`), input.release());
    strike.lasting(200, release, dice.chance(0.8) ? (2.1 * noticeUs) / 1000 : 1);
  },
};

const shorting =
  (kinds: readonly (typeof SHORT_RESETS)[number][]): Fault =>
  (strike) => {
    const { rig, dice } = strike;
    const { sim } = rig;
    const loads = rig.channels.filter(({ name }) => sim.schematic.currents.get(name)?.output);
    strike.take([...switchedRails(rig), ...loads], 3000, ({ name }) => {
      const resets = dice.pick(kinds);
      const reason = dice.pick(['brown-out', 'power-on'] as const);
      const odd = dice.maybe(0.5, {
        afterMs: dice.pick([0.5, 2, 8]),
        inputShare: dice.maybe(0.6, 1),
      });
      const line = resets === 'nothing' ? `short ${name}` : `crowbar ${name} ${resets} ${reason}`;
      if (odd) strike.rig.tell(`${line} ${JSON.stringify(odd)}`);
      else strike.rig.say(line);
      sim.short(name, { resets, reason, ...odd });
      return () => (strike.rig.say(`release ${name}`), sim.mend(name));
    });
  };

export const POWER_HARMS: Record<string, Fault> = {
  short: shorting(['nothing', 'nothing', 'chips']),
  'short that resets': shorting(['manager', 'both', 'both']),

  'rail comes up high': ofSwitchedRail((strike, rail, channel) => {
    const [millivolts, forMs] = [
      channel.spec.sign * faultyValue(channel, false),
      strike.dice.pick([3, 40, Infinity]),
    ];
    if (forMs === Infinity) strike.rig.say(`high ${rail.name} ${millivolts}mV`);
    else strike.rig.tell(`${rail.name} overshoots for ${forMs} ms at each start`);
    rail.comeUpAt(millivolts, forMs);
  }),

  'rail does not start': ofSwitchedRail((strike, rail) => {
    strike.rig.say(`dead ${rail.name}`);
    rail.failsToStart = true;
  }),

  'rail falls slowly': ofSwitchedRail((strike, rail) => {
    const undo = `decay ${rail.name} ${rail.decayMs}ms`;
    rail.decayMs = strike.dice.pick([150, 400, 1500]);
    strike.rig.say(`decay ${rail.name} ${rail.decayMs}ms`);
    return undo;
  }),

  'rail is back-fed': ofSwitchedRail((strike, rail, { spec }) => {
    const millivolts = spec.sign * spec.nominal * strike.dice.pick([0.4, 0.7, 1.25]);
    strike.rig.say(`backfeed ${rail.name} ${millivolts}mV`);
    rail.backFeed(millivolts, strike.dice.pick([0, 5]));
  }),

  'input goes wrong'(strike) {
    const { rig, dice } = strike;
    const owners = rig.domains.flatMap(({ spec }) => [spec.control, spec.button]);
    strike.take(
      rig.spec.inputs.flatMap(({ name }) =>
        owners.includes(name) || rig.slot(name) ? [] : rig.input(name)!,
      ),
      1000,
      ({ name, spec }) => {
        const input = rig.sim.input(name);
        strike.rig.say(`drive ${name} ${spec.onFault ? 'active' : 'inactive'}`);
        input.set(!!spec.onFault, dice.pick([0, 0, 3]));
        return () => (strike.rig.say(`release ${name}`), input.release());
      },
    );
  },

  'second master switches an output'(strike) {
    const { rig } = strike;
    const output = strike.choose(rig.outputs.filter(({ chip }) => chip));
    if (!output?.chip) return;
    const { chip, name } = output;
    strike.rig.tell(`another master flips ${name}`);
    rig.service.hinder(chip, 'second master', NOTICED_US);
    rig.noteUpset(chip);
    const flipped = chip.pins.control ^ (1 << lineOf(rig, name));
    rig.sim.secondMaster(chip.name, [WRITE_MEAS_CTRL, OUTPUT_CONTROL_BLOCK, flipped]);
  },
};
