/** An output changes only when asked to or for a fault, in order, and `ok` means that it did. */
import type { Chip } from '../../../hal/sim/index.js';
import type { Check, Command, Rig } from '../rig.js';
import { provoked } from './causes.js';

// Tables 18 and 73.
const WRITE_MEAS_CTRL = 0x51;
const OUTPUT_CONTROL_BLOCK = 0x70;
const CONTROL_BITS = 6;

export function outputs(rig: Rig): Check {
  const { sim } = rig;
  const { outputs: tables = [], sequence } = rig.board.tables;
  const steps = sequence?.steps ?? [];
  const sequenced = steps.map(({ output }) => tables[output].name);
  /** By output: the levels that it may be given. */
  const asked = tables.map(
    ({ chip, initiallyOn }) => new Set(chip === undefined ? [!!initiallyOn] : []),
  );
  const controls = new Map<Chip, number>();
  /** The firmware has said that the board is on, and nobody has asked for anything else. */
  let running = false;
  let mayStart = sequence?.automatic ?? false;
  let interruptedUs = -Infinity;
  let pinsSeen = 0;
  let fulfilled = false;

  const hasCause = (): boolean =>
    provoked(rig, 'power-down').length > 0 ||
    steps.some(({ rails }) => rails.some((index) => rig.channels[index].harm));

  function judge(index: number, on: boolean): void {
    const { name } = tables[index];
    const told = `${name} was switched ${on ? 'on' : 'off'}`;
    if (rig.forgetful) return rig.allow('dead flash');
    if (!sequenced.includes(name)) {
      if (asked[index].has(on) || provoked(rig, 'output', index).length) return;
      return rig.fail('unasked-action', told);
    }
    if (on ? !mayStart && !hasCause() : running && !hasCause()) {
      rig.fail('unasked-action', `${told} on a healthy board`);
    }
  }

  function isFulfilled({ words }: Command): boolean {
    const names = words[0] === 'power' ? sequenced : [words[1]];
    return names.every((name) => sim.outputIsOn(name) === (words.at(-1) === 'on'));
  }

  const switches = ({ words }: Command): boolean =>
    (words[0] === 'power' && words.length === 2) ||
    (words[0] === 'output' && tables.some(({ name }) => name === words[1]));

  // An active-low output of a chip comes up on, and a board that is found on is left on.
  mayStart ||= sequenced.some((name) => sim.outputIsOn(name));

  return {
    reset(chip) {
      controls.delete(chip);
      if (!sim.alive) running = false;
    },
    transfer({ chip, bytes }) {
      if (bytes[0] !== WRITE_MEAS_CTRL || bytes[1] !== OUTPUT_CONTROL_BLOCK) return;
      const changed = (controls.get(chip) ?? 0) ^ chip.pins.control;
      const number = sim.chips.indexOf(chip);
      controls.set(chip, chip.pins.control);
      for (let line = 0; line < CONTROL_BITS; line++) {
        if (!((changed >> line) & 1)) continue;
        const index = tables.findIndex((table) => table.chip === number && table.line === line);
        const high = ((chip.pins.control >> line) & 1) === 1;
        if (index < 0) rig.fail('unasked-action', `output bit ${line} of ${chip.name} changed`);
        else judge(index, high !== !!tables[index].activeLow);
      }
    },
    step() {
      for (; pinsSeen < sim.pinHistory.length; pinsSeen++) {
        const { pin, high, driven } = sim.pinHistory[pinsSeen];
        const index = tables.findIndex(({ chip, line }) => chip === undefined && line === pin);
        if (index < 0) continue;
        if (driven) judge(index, high !== !!tables[index].activeLow);
        else {
          for (const rail of rig.board.outputs[index].rails) rig.channel(rail)!.harm ??= 'a reset';
        }
      }
      if (rig.command && !fulfilled && switches(rig.command)) fulfilled = isFulfilled(rig.command);
    },
    event({ kind, state }, atUs) {
      const stopping = rig.command?.words.join(' ') === 'power off';
      if (kind === 'power' && state === 'on' && atUs > interruptedUs && !stopping) running = true;
    },
    typed(command) {
      const [verb, name, level] = command.words;
      fulfilled = false;
      if (!switches(command)) return;
      if (verb === 'output') asked[tables.findIndex((at) => at.name === name)].add(level === 'on');
      else if (name === 'on') mayStart = true;
      else running = false;
    },
    ended(command) {
      const { words, done } = command;
      if (words.join(' ') === 'power off') interruptedUs = rig.nowUs;
      if (!switches(command) || !done?.ok || fulfilled) return;
      // A chip that has just been reset or put in safe state has let go of its outputs unseen.
      const owners = tables.flatMap(({ chip, name }) =>
        chip !== undefined && (words[0] === 'power' ? sequenced : [words[1]]).includes(name)
          ? [sim.chips[chip]]
          : [],
      );
      if (owners.some((chip) => rig.unnoticed(chip, command.typedUs))) rig.allow('unseen reset');
      else rig.fail('false-ok', `"${words.join(' ')}" is ok, and the outputs never were so`);
    },
  };
}
