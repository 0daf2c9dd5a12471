/** An output changes only when asked to or for a fault, and `ok` means that it did. */
import type { Check, Command } from '../hooks.js';
import type { Domain } from '../power/domains.js';
import type { Guard } from '../power/guards.js';
import type { Output } from '../power/outputs.js';
import type { Plant } from '../power/plant.js';
import { readPowerCommand } from '../power/wishes.js';
import type { Rig } from '../rig.js';
import { OUTPUT_CONTROL_BLOCK, WRITE_MEAS_CTRL } from '../taps.js';

/** A restart after this finds a start saved as finished. */
const FINISHED_US = 200_000;

export function outputs(rig: Rig, plant: Plant): Check {
  /** By output in no step: the levels that it may be given. */
  const asked = new Map(
    plant.outputs.map((at) => [at, new Set([at.chip ? at.on : !!at.table.initiallyOn])]),
  );
  /** When the firmware said that a domain is on, if no output of it has changed since. */
  const runningUs = new Map<Domain, number>();
  /** What the command in hand asks for, until the outputs have been so. */
  let awaited: [Output, boolean][] | undefined;

  /** After a restart a blind step needs permission, which any protective channel can withhold. */
  function lacksPermission(domain: Domain): boolean {
    const blind = domain.steps.some(
      ({ outputs, rails }) => !rails.length && outputs.some(({ chip }) => !chip),
    );
    const withholds = ({ subject }: Guard): boolean =>
      !!subject.harm || subject.blindedUs > -Infinity;
    return blind && runningUs.get(domain)! < rig.bornUs && plant.guards.some(withholds);
  }

  /** Anything that was ever done, and could stop it. An unreadable rail alone cannot. */
  function hasCause(domain: Domain): boolean {
    const everyone = [domain, ...domain.needs];
    const stoppedBy = (each: Domain): boolean =>
      !(runningUs.get(each)! > plant.wish(each).touchedUs) ||
      each.disturbedUs > -Infinity ||
      lacksPermission(each) ||
      each.steps.some(({ rails, inputs }) => [...rails, ...inputs].some(({ harm }) => harm));
    return (
      everyone.some(stoppedBy) ||
      plant.guards.some(({ provoked, stops }) => provoked && stops.includes(domain))
    );
  }

  plant.listeners.push(({ output, domain }) => {
    const told = `${output.name} is switched ${output.on ? 'on' : 'off'}`;
    if (domain) {
      if (output.on || hasCause(domain)) return void runningUs.delete(domain);
    } else {
      const index = plant.outputs.indexOf(output);
      const acts = plant.guards.some(
        ({ provoked, action }) => provoked && action.act === 'output' && action.target === index,
      );
      if (acts || plant.domainOf(output) || asked.get(output)!.has(output.on)) return;
      if (output.previousAuthor && output.previousAuthor !== 'firmware') return;
    }
    if (rig.forgetful) rig.allow('dead flash');
    else rig.fail('unasked-action', `${told} on a healthy board`);
  });

  function wishesOf(command: Command): [Output, boolean][] | undefined {
    const { words } = command;
    const power = readPowerCommand(command, plant.domains);
    const named = plant.outputs.find(({ name }) => words[0] === 'output' && name === words[1]);
    if (named) return [[named, words[2] === 'on']];
    if (!power) return undefined;
    const height = { on: Infinity, off: 0, step: Number(words.at(-1)) }[power.wish];
    return power.asked.flatMap(({ steps }) =>
      steps.flatMap((step, at) => step.outputs.map((output) => [output, at < height])),
    ) as [Output, boolean][];
  }

  const isFulfilled = (): boolean => !awaited || awaited.every(([{ on }, level]) => on === level);

  return {
    transfer({ chip, bytes }) {
      if (bytes[0] !== WRITE_MEAS_CTRL || bytes[1] !== OUTPUT_CONTROL_BLOCK) return;
      const ours = plant.outputs.filter((output) => output.chip === chip);
      const stray = ours.reduce((bits, { table }) => bits & ~(1 << table.line), chip.pins.control);
      if (stray) rig.fail('unasked-action', `${chip.name} has output bits set that are not ours`);
    },
    step() {
      if (awaited && isFulfilled()) awaited = undefined;
    },
    event({ kind, state, domain: name }, atUs) {
      if (kind !== 'power' || state !== 'on') return;
      const domain = plant.domains.find(({ table }) => table.name === name)!;
      const stopping = rig.command && readPowerCommand(rig.command, plant.domains);
      if (domain.allOn && atUs > domain.changedUs - 1000 && !stopping) runningUs.set(domain, atUs);
    },
    blackout: () => runningUs.clear(),
    down() {
      for (const [domain, sinceUs] of runningUs) {
        if (sinceUs + FINISHED_US + rig.nowUs - rig.clearUs > rig.nowUs) runningUs.delete(domain);
      }
    },
    typed(command) {
      awaited = wishesOf(command);
      if (command.words[0] === 'output' && awaited) asked.get(awaited[0][0])!.add(awaited[0][1]);
    },
    ended({ words, done, typedUs }) {
      const wished = isFulfilled() ? undefined : awaited;
      awaited = undefined;
      if (!wished || !done?.ok) return;
      // A reset or a foreign write has changed an output so lately that no poll need have seen it.
      const unseen = ([{ chip }]: [Output, boolean]): boolean =>
        !!chip && rig.unnoticed(chip, typedUs);
      if (wished.some(unseen)) rig.allow('unseen reset');
      else rig.fail('false-ok', `"${words.join(' ')}" is ok, and the outputs never were so`);
    },
  };
}
