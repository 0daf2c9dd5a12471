/** The scenes of power-goods, warnings, cards, loads, enables and scales. */
import { names } from '../board-keys.js';
import { OUTPUT_PINS, isFixed } from '../board-power.js';
import type { Dice } from '../dice.js';
import {
  arm,
  cue,
  over,
  restart,
  sequenceOf,
  stop,
  type,
  under,
  type Cue,
  type Scene,
} from './cues.js';

/** Something that meets a fault at about that time, or nothing. */
const meeting = (dice: Dice, atMs: number): Cue[] =>
  dice.pick([
    [],
    [restart(dice, atMs)],
    [cue(atMs, 'ESP32 reset')],
    [type(atMs, 'power off'), type(atMs + dice.between(20, 500), 'power on')],
    [type(atMs, 'clear'), type(atMs + 20, 'power on')],
  ]);

export const PART_SCENES: Record<string, Scene> = {
  'a power-good that fails'(dice, _, { inputs }) {
    const good = dice.pick(inputs.filter(({ onLost }) => onLost))?.name;
    if (!good) return undefined;
    return [
      cue(0, 'power-good fails', good, dice.between(200, 700)),
      ...meeting(dice, dice.between(-100, 900)),
      cue(1600, 'power-good fails', good, 300),
    ];
  },

  'a warning, and then a fault'(dice, _, { channels }) {
    const { name, input } = dice.pick(channels.filter(({ onWarning }) => onWarning)) ?? {};
    const forMs = input?.startsWith('TMON') ? 1800 : 900;
    if (!name) return undefined;
    return [
      cue(0, 'past its warning', name, forMs),
      ...meeting(dice, dice.between(100, forMs + 100)),
      ...(dice.chance(0.4) ? [over(forMs + 1, name, 500)] : []),
    ];
  },

  'a start under a warning'(dice, draft, { channels }) {
    const name = dice.pick(channels.filter(({ onWarning, rail }) => onWarning && !rail))?.name;
    const entry = draft.currents[name] ?? draft.temperatures[name];
    if (!entry) return undefined;
    Object.assign(entry, { onFault: undefined, onUnreadable: undefined });
    const fault = dice.pick(['past its warning', 'over its limit']);
    return [type(-400, 'power off'), cue(-300, fault, name, 3200), type(700, 'power on')];
  },

  'a card that is pulled or fitted'(dice, draft, { outputs }) {
    if (!outputs.some(({ fitted, inStep }) => fitted && inStep)) return undefined;
    // With no action of its own parts, the card is missed by its presence alone.
    for (const part of dice.chance(0.5) ? Object.values({ ...draft.rails, ...draft.inputs }) : [])
      if (!isFixed(draft, part)) Object.assign(part, { onFault: undefined, onLost: undefined });
    return [
      ...(draft.outputs.card_led ? [type(-300, 'output card_led on')] : []),
      cue(0, 'card is moved'),
      ...meeting(dice, dice.pick([-20, 20, 400, 400])),
      ...(dice.chance(0.6) ? [cue(1300, 'card is moved'), ...meeting(dice, 1700)] : []),
    ];
  },

  'a load that drops out, or whose rail does'(dice, draft, { channels }) {
    const load = dice.pick(channels.filter(({ rail }) => rail));
    if (!load) return undefined;
    if (dice.chance(0.5)) draft.rails[load.rail!].onFault = undefined;
    return [
      dice.chance(0.7)
        ? cue(0, 'load drops out', load.name, dice.between(300, 1200))
        : cue(0, dice.pick(['short', 'rail does not start']), load.rail, 900),
      ...meeting(dice, dice.between(-200, 500)),
    ];
  },

  'a step that loses one of its enables'(dice, draft, { channels, outputs, domains }) {
    const rail = dice.pick(channels.filter(({ enable, fitted }) => enable.length && !fitted));
    const step = domains.flatMap(({ steps }) => steps).find((at) => at.rails.includes(rail?.name));
    const chips = outputs
      .filter(({ name }) => step?.outputs.includes(name))
      .map(({ chip }) => chip);
    const chip = dice.pick(chips.filter((each) => each));
    if (!chip || chips[0] === chips[1] || !arm(draft.rails, rail.name, stop())) return undefined;
    return dice.pick([
      [cue(0, 'chip reset', chip), under(dice.between(0, 300), rail.name, 600)],
      [cue(0, 'chip vanishes', chip, 1200), type(100, 'power off')],
      [cue(0, 'ESP32 reset')],
    ]);
  },

  'a stop while the enable of a drain is out of reach'(dice, draft, { channels, domains }) {
    const drain = channels.find(({ requires }) => requires.length);
    const at = domains[0].steps.findIndex(({ rails }) => rails.includes(drain?.name as string));
    const [enable] = domains[0].steps[at]?.outputs ?? [];
    const pin = OUTPUT_PINS.find((free) =>
      Object.values(draft.outputs).every((is) => is.pin !== free),
    );
    const chip = draft.outputs[enable]?.chip as string;
    if (!pin || !chip || chip !== drain!.chip) return undefined;
    const step = sequenceOf(draft).steps[at];
    draft.outputs.beside = { pin };
    draft.rails[drain!.name].enable = enable;
    step.output = [...names(step.output), 'beside'];
    return [cue(0, 'chip vanishes', chip, 1200), type(dice.between(-20, 200), 'power off')];
  },

  'a fault of a scaled channel'(dice, draft, { channels, domains }) {
    const { name } = dice.pick(channels.filter(({ scale, limits }) => scale && limits.over)) ?? {};
    if (!name) return undefined;
    if (domains[0].steps.some(({ rails }) => rails.includes(name))) arm(draft.rails, name, stop(1));
    const fault = dice.pick(['over its limit', 'under its limit', 'rail is back-fed']);
    return [cue(0, fault, name, 700), type(200, `status ${name}`), ...meeting(dice, 300)];
  },
};
