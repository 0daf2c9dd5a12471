/** Commands that act on a simulated board, not through its firmware. The CLI and the dashboard share them. */
import type { AdcPoller, Chip, Input, Rail, Simulation, Slot } from '../../hal/sim/index.js';
import { durationMs } from '../words/durations.js';
import { findNamed } from '../words/names.js';
import { channelOf, channelsOf, choose, hasDiode, parseValue } from './words.js';

export interface Injection {
  /** The name, then one word for each argument. */
  usage: string;
  does: string;
  /** How long it takes to play out, where that is more than a moment. */
  lastsMs?: number;
  /** Throws for a bad word, before it changes anything. It lets no time pass. */
  apply(simulation: Simulation, words: string[]): void;
}

/** Slow enough for a snapshot to show the slope. */
const FORCE_SLOPE_MS = 40;
const RESTART_MS = 50;
const BLACKOUT_MS = 100;
const UNPLUG_MS = 200;
const PRESS_MS = 100;
const BOUNCE_MS = 1;
const POLL_MS = 7;
/** ADC_MUX for VCCA, behind the attenuator: an input that every chip has. */
const POLLED_MUX = 0x8c;

const pollers = new WeakMap<Chip, AdcPoller>();

const chipOf = (simulation: Simulation, word: string): Chip =>
  findNamed(simulation.chips, word, 'chip');

const railOf = (simulation: Simulation, word: string): Rail =>
  simulation.rail(findNamed(simulation.board.rails, word, 'rail').name);

const inputOf = (simulation: Simulation, word: string): Input =>
  simulation.input(findNamed(simulation.board.inputs, word, 'input').name);

function slotOf(simulation: Simulation, word: string): Slot {
  const slots = simulation.schematic.slots.map((name) => ({ name }));
  return simulation.slot(findNamed(slots, word, 'slot').name);
}

const shortable = ({ board }: Simulation, word: string): string =>
  findNamed([...board.rails, ...board.currents], word, 'rail or current').name;

function force(simulation: Simulation, [word, value]: string[], overMs: number): void {
  const { name, unit } = channelOf(simulation.board, word);
  simulation.channel(name).force(parseValue(value, unit), overMs);
}

function release(simulation: Simulation, [word]: string[]): void {
  const { board } = simulation;
  const { name } = findNamed([...channelsOf(board), ...board.inputs], word, 'channel or input');
  if (board.inputs.some((input) => input.name === name)) return simulation.input(name).release();
  if (board.rails.some((rail) => rail.name === name)) simulation.rail(name).failsToStart = false;
  simulation.channel(name).release();
  simulation.mend(name);
}

function skew(simulation: Simulation, [word, error]: string[]): void {
  const measured = channelsOf(simulation.board).filter(({ kind }) => kind !== 'spread');
  const { name, unit } = findNamed(measured, word, 'rail, current or temperature');
  const percent = /^([+-]?\d{1,2}(?:\.\d+)?)%$/.exec(error)?.[1];
  if (percent === undefined && error.endsWith('%'))
    throw new Error('Give a percentage of less than 100, such as -2%.');
  simulation
    .channel(name)
    .skew(
      percent === undefined
        ? { offset: parseValue(error.replace(/^\+/, ''), unit) }
        : { gain: 1 + Number(percent) / 100 },
    );
}

const ON_CHANNELS: Injection[] = [
  {
    usage: 'force NAME VALUE',
    does: 'Drag a channel to 0.85V, 7A or 100C over 40 ms, and hold it there',
    apply: (simulation, words) => force(simulation, words, FORCE_SLOPE_MS),
  },
  {
    usage: 'jump NAME VALUE',
    does: 'The same at once, to time a reaction',
    apply: (simulation, words) => force(simulation, words, 0),
  },
  {
    usage: 'load CURRENT VALUE',
    does: 'Its load draws this much while it is switched on',
    apply(simulation, [word, value]) {
      const { name } = findNamed(simulation.board.currents, word, 'current');
      simulation.current(name).load(parseValue(value, 'milliamps'));
    },
  },
  {
    usage: 'dead RAIL',
    does: 'Its supply does not start when it is next switched on',
    apply: (simulation, [rail]) => (railOf(simulation, rail).failsToStart = true),
  },
  {
    usage: 'high RAIL VALUE',
    does: 'It comes up at this voltage when it is next switched on',
    apply: (simulation, [rail, value]) =>
      railOf(simulation, rail).comeUpAt(parseValue(value, 'millivolts')),
  },
  {
    usage: 'backfeed RAIL VALUE',
    does: 'Something else keeps it from falling below this',
    apply: (simulation, [rail, value]) =>
      railOf(simulation, rail).backFeed(parseValue(value, 'millivolts')),
  },
  {
    usage: 'short NAME',
    does: 'Short a rail or a load. While it is on, the input sags',
    apply: (simulation, [word]) => simulation.short(shortable(simulation, word)),
  },
  {
    usage: 'crowbar NAME manager|chips|both REASON',
    does: 'A short that resets those. The ESP32 says brown-out or power-on',
    apply(simulation, [word, resets, reason]) {
      simulation.short(shortable(simulation, word), {
        resets: choose(resets, 'manager', 'chips', 'both'),
        reason: choose(reason, 'brown-out', 'power-on'),
      });
    },
  },
  {
    usage: 'diode NAME open|short',
    does: 'Break a temperature diode',
    apply(simulation, [word, fault]) {
      const diodes = simulation.board.temperatures.filter(hasDiode);
      simulation.temperature(findNamed(diodes, word, 'diode').name).diode = choose(
        fault,
        'open',
        'short',
      );
    },
  },
  {
    usage: 'drive INPUT active|inactive',
    does: 'Hold an input in that state',
    apply: (simulation, [input, state]) =>
      inputOf(simulation, input).set(choose(state, 'active', 'inactive') === 'active'),
  },
  { usage: 'release NAME', does: 'Undo any of the above', apply: release },
  {
    usage: 'press INPUT',
    does: 'Press it for 100 ms, with a bounce at each end',
    lastsMs: PRESS_MS,
    apply: (simulation, [input]) => inputOf(simulation, input).press(PRESS_MS, BOUNCE_MS),
  },
  {
    usage: 'bounce INPUT TIME',
    does: 'It chatters for that long',
    apply: (simulation, [input, time]) => inputOf(simulation, input).bounce(durationMs(time)),
  },
  {
    usage: 'pull SLOT',
    does: 'Take out all that has this input as its fitted',
    apply: (simulation, [slot]) => slotOf(simulation, slot).pull(BOUNCE_MS),
  },
  {
    usage: 'fill SLOT',
    does: 'Put it back',
    apply: (simulation, [slot]) => slotOf(simulation, slot).fill(BOUNCE_MS),
  },
  {
    usage: 'skew NAME ERROR',
    does: 'From now on the chip reads it wrong by that much, such as +2% or -3C',
    apply: skew,
  },
  {
    usage: 'ramp RAIL TIME',
    does: 'From now on it takes this long to rise',
    apply: (simulation, [rail, time]) => (railOf(simulation, rail).rampMs = durationMs(time)),
  },
  {
    usage: 'decay RAIL TIME',
    does: 'From now on it takes this long to fall',
    apply: (simulation, [rail, time]) => (railOf(simulation, rail).decayMs = durationMs(time)),
  },
];

const ON_CHIPS: Injection[] = [
  {
    usage: 'loop RAIL on|off',
    does: "The FPGA enables or disables the rail's trim loop",
    apply(simulation, [word, state]) {
      const trimmed = simulation.board.rails.filter((rail) => rail.trim);
      const { chip, input } = findNamed(trimmed, word, 'rail with trim');
      simulation
        .chip(chip)
        .fpga.enableLoop(Number(input.at(-1)), choose(state, 'on', 'off') === 'on');
    },
  },
  {
    usage: 'chip CHIP gone|safe|reset|ok',
    does: 'It stops answering, enters safe state, browns out, or recovers',
    apply(simulation, [word, state]) {
      const chip = chipOf(simulation, word);
      const choice = choose(state, 'gone', 'safe', 'reset', 'ok');
      if (choice === 'gone') chip.vanish();
      else if (choice === 'safe') chip.enterSafeState();
      else if (choice === 'reset') chip.reset();
      else {
        chip.reappear();
        chip.release();
      }
    },
  },
  {
    usage: 'bus BUS stuck|ok',
    does: 'Something holds SDA low, or lets go',
    apply(simulation, [word, state]) {
      const bus = findNamed(simulation.buses, word, 'bus');
      if (choose(state, 'stuck', 'ok') === 'stuck') bus.stick(Infinity);
      else bus.unstick();
    },
  },
  {
    usage: 'fpga BUS TIME',
    does: 'The FPGA takes the bus for that long',
    apply: (simulation, [bus, time]) =>
      findNamed(simulation.buses, bus, 'bus').fpga.take(durationMs(time)),
  },
  {
    usage: 'poll CHIP on|off',
    does: "The FPGA reads the chip's ADC for itself, and so moves the multiplexer",
    apply(simulation, [word, state]) {
      const chip = chipOf(simulation, word);
      const on = choose(state, 'on', 'off') === 'on';
      pollers.get(chip)?.stop();
      if (on) pollers.set(chip, simulation.pollAdc(chip.name, POLLED_MUX, POLL_MS));
    },
  },
  {
    usage: 'trigger',
    does: 'The FPGA has every chip log a fault record',
    apply: (simulation) => simulation.triggerFault(),
  },
];

/** Called from a timer, `restart` and `powerCycle` leave the waiting to whoever runs the clock. */
function whilePlugged(simulation: Simulation, action: () => void): void {
  if (simulation.unplugged) throw new Error('The board is unplugged. Use plug first.');
  simulation.after(0, action);
}

const ON_POWER: Injection[] = [
  {
    usage: 'restart',
    does: 'Restart the firmware while the board runs on; the ESP32 keeps its pins driven',
    lastsMs: RESTART_MS,
    apply: (simulation) => whilePlugged(simulation, () => simulation.restart()),
  },
  {
    usage: 'brownout',
    does: 'Reset the whole ESP32 while the board runs on; its pins float',
    lastsMs: RESTART_MS,
    apply: (simulation) => whilePlugged(simulation, () => simulation.restart('brown-out')),
  },
  {
    usage: 'blackout',
    does: 'Cut the power to the whole board for a moment',
    lastsMs: BLACKOUT_MS + RESTART_MS,
    apply: (simulation) => whilePlugged(simulation, () => simulation.powerCycle(BLACKOUT_MS)),
  },
  {
    usage: 'unplug',
    does: 'The input falls, the rails drop out, and then the manager does',
    lastsMs: UNPLUG_MS,
    apply: (simulation) => simulation.unplug(UNPLUG_MS),
  },
  {
    usage: 'plug',
    does: 'Plug the board in again',
    lastsMs: RESTART_MS,
    apply: (simulation) => simulation.plugIn(),
  },
];

export const INJECTIONS: Injection[] = [...ON_CHANNELS, ...ON_CHIPS, ...ON_POWER];
