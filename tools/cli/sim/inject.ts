/** The commands of the simulator's console that act on the board, not through the firmware. */
import type { Unit } from '../../../firmware/protocol/lines.js';
import type { Chip, Rail, Simulation } from '../../../hal/sim/index.js';
import { findNamed } from '../../words/names.js';
import { UNITS } from '../../words/values.js';

export interface Injection {
  /** The name, then one word for each argument. */
  usage: string;
  does: string;
  apply(simulation: Simulation, words: string[]): void;
}

/** Slow enough for a snapshot to show the slope. */
const FORCE_SLOPE_MS = 40;
const SAMPLE: Record<Unit, string> = { millivolts: '0.85V', milliamps: '7A', millicelsius: '100C' };

function parseValue(text: string, unit: Unit): number {
  const [, number, milli, symbol] = /^(-?\d{1,6}(?:\.\d+)?)(m?)°?([vac])$/i.exec(text) ?? [];
  if (!UNITS[unit].symbol.endsWith(symbol?.toUpperCase())) {
    throw new Error(`Give the value with its unit, such as ${SAMPLE[unit]}.`);
  }
  return Number(number) * (milli ? 1 : 1000);
}

function choose<T extends string>(word: string, ...choices: T[]): T {
  const choice = choices.find((each) => each === word.toLowerCase());
  if (choice === undefined) throw new Error(`Expected ${choices.join(' or ')}, not "${word}".`);
  return choice;
}

function channelOf({ board }: Simulation, name: string): { name: string; unit: Unit } {
  const withUnit = (list: { name: string }[], unit: Unit): { name: string; unit: Unit }[] =>
    list.map((each) => ({ name: each.name, unit }));
  const channels = [
    ...withUnit(board.rails, 'millivolts'),
    ...withUnit(board.currents, 'milliamps'),
    ...withUnit(board.temperatures, 'millicelsius'),
  ];
  return findNamed(channels, name, 'channel');
}

const chipOf = (simulation: Simulation, name: string): Chip =>
  findNamed(simulation.chips, name, 'chip');

const railOf = (simulation: Simulation, name: string): Rail =>
  simulation.rail(findNamed(simulation.board.rails, name, 'rail').name);

export const INJECTIONS: Injection[] = [
  {
    usage: 'force NAME VALUE',
    does: 'Drag a channel to 0.85V, 7A or 100C, and hold it there',
    apply(simulation, [word, value]) {
      const { name, unit } = channelOf(simulation, word);
      simulation.channel(name).force(parseValue(value, unit), FORCE_SLOPE_MS);
    },
  },
  {
    usage: 'dead RAIL',
    does: 'Its supply does not start when it is next switched on',
    apply: (simulation, [rail]) => (railOf(simulation, rail).failsToStart = true),
  },
  {
    usage: 'diode NAME open|short',
    does: 'Break a temperature diode',
    apply(simulation, [word, fault]) {
      const diodes = simulation.board.temperatures.filter(({ input }) => input !== 'TMONINT');
      simulation.temperature(findNamed(diodes, word, 'diode').name).diode = choose(
        fault,
        'open',
        'short',
      );
    },
  },
  {
    usage: 'release NAME',
    does: 'Undo force, dead and diode',
    apply(simulation, [word]) {
      const { name, unit } = channelOf(simulation, word);
      if (unit === 'millivolts') simulation.rail(name).failsToStart = false;
      simulation.channel(name).release();
    },
  },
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
    usage: 'trigger',
    does: 'The FPGA has every chip log a fault record',
    apply: (simulation) => simulation.triggerFault(),
  },
  {
    usage: 'restart',
    does: 'Reset the ESP32 while the board runs on',
    apply: (simulation) => simulation.restart(),
  },
  {
    usage: 'blackout',
    does: 'Cut the power to the whole board for a moment',
    apply: (simulation) => simulation.powerCycle(),
  },
];
