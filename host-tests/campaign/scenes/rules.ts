/** The scenes of the 19 rules of protection. */
import { millivolts, type Entry } from '../draft.js';
import { arm, cue, over, restart, stop, type, under, type Scene } from './cues.js';
import { freeOutput, sequenceOf, stepRails, trimmedRail } from './cues.js';

export const RULE_SCENES: Record<string, Scene> = {
  'a fault while another chip is away'(dice, draft, spec) {
    const rail = arm(draft.rails, dice.pick(stepRails(spec)), stop());
    const other = Object.keys(draft.chips).find((chip) => chip !== draft.rails[rail!]?.chip);
    const reached = spec.outputs.some(
      ({ name, chip }) => chip !== other && spec.domains[0].steps[0].outputs.includes(name),
    );
    return rail && other && reached
      ? [cue(0, 'chip vanishes', other, 1000), over(150, rail, 700)]
      : undefined;
  },

  'a fault on a board that is off'(dice, draft) {
    const load = arm(draft.currents, dice.pick(Object.keys(draft.currents)), stop());
    return load ? [type(0, 'power off'), over(600, load, 500), type(1400, 'power on')] : undefined;
  },

  'a sag in a slow stop'(dice, draft, spec) {
    const { steps } = spec.domains[0];
    const rail = arm(draft.rails, steps[0].rails[0], {
      ...stop(),
      pace: dice.maybe(0.7, 'immediate'),
    });
    sequenceOf(draft).steps.at(-1)!.offDelay = '900 ms';
    return rail && steps.length > 1 ? [type(0, 'power off'), under(100, rail, 700)] : undefined;
  },

  'two faults, with a restart between them'(dice, draft, spec) {
    const load = arm(draft.currents, dice.pick(Object.keys(draft.currents)), {
      ...stop(1),
      retryDelay: '700 ms',
    });
    const between = dice.chance(0.5)
      ? cue(dice.between(500, 700), 'ESP32 reset')
      : restart(dice, 1400);
    return load && spec.domains[0].automatic
      ? [over(0, load, 300), between, over(2600, load, 300)]
      : undefined;
  },

  'a supply that fails'(_, draft, spec) {
    const rails = stepRails(spec).map((rail) => arm(draft.rails, rail, stop()));
    return rails.length && spec.domains[0].supply
      ? [cue(0, 'supply collapses', spec.domains[0].supply, 600)]
      : undefined;
  },

  'another master switches an output'(dice, _, { outputs }) {
    const output = dice.pick(outputs.filter(({ chip }) => chip))?.name;
    return output
      ? [cue(dice.between(0, 500), 'second master switches an output', output)]
      : undefined;
  },

  'a latch and a restart'(dice, draft, spec) {
    const rail = arm(draft.rails, dice.pick(stepRails(spec)), stop());
    return rail
      ? [
          over(0, rail, 300),
          cue(900, dice.pick(['new board file', 'damaged saved state', 'blackout'])),
        ]
      : undefined;
  },

  'a start onto a charged rail'(dice, draft, spec) {
    const rail = dice.pick(stepRails(spec));
    if (rail && dice.chance(0.7)) draft.rails[rail].offBelow = '20 %';
    const fault = dice.pick(['rail falls slowly', 'rail is back-fed']);
    return rail
      ? [cue(0, fault, rail, 1200), type(10, 'power off'), type(dice.between(20, 500), 'power on')]
      : undefined;
  },

  'two actions on one output'(dice, draft, spec) {
    const output = freeOutput(spec);
    const [first, second] = dice.shuffled(Object.keys(draft.currents));
    if (!output || !second) return undefined;
    arm(draft.currents, first, { action: 'output', output, state: 'on' });
    arm(draft.currents, second, { action: 'output', output, state: 'off' });
    return [over(dice.between(0, 300), first, 900), over(dice.between(0, 300), second, 900)];
  },

  'a setpoint, and then a fall-back, a reset or a blackout'(dice, draft, spec) {
    const rail = trimmedRail(dice, spec);
    if (!rail) return undefined;
    const { name, nominal, chip } = rail;
    const load = arm(draft.currents, Object.keys(draft.currents)[0], {
      action: 'vid',
      rail: name,
      voltage: `${nominal} mV`,
    });
    (draft.rails[name].trim as Entry).keep = dice.maybe(0.7, true);
    const upset = dice.chance(0.7) ? cue(1100, 'blackout') : cue(1100, 'chip reset', chip);
    return [
      type(0, `vid ${name} ${Math.round(0.975 * nominal)}mV`),
      ...(load && dice.chance(0.5) ? [over(500, load, 300)] : []),
      upset,
    ];
  },

  'a load that takes the supply down'(dice, draft, spec) {
    sequenceOf(draft).retryDelay = '300 ms';
    const fault = dice.pick(['supply sags under load', 'load browns the board out']);
    // Such a pin comes back on by itself, so it has to wait too.
    const pin = spec.outputs.find((at) => at.pin && !at.inStep && !at.fitted)?.name;
    if (pin) draft.outputs[pin].initiallyOn = true;
    else if (dice.chance(0.8)) return undefined;
    return spec.domains.length === 1 && spec.domains[0].supply
      ? [cue(0, fault, undefined, 3000)]
      : undefined;
  },

  'a button or a control input'(dice, _, { domains }) {
    const owner = domains[0].button ?? domains[0].control;
    const presses = [0, dice.between(900, 1500)].map((atMs) =>
      cue(atMs, 'control or button', owner, 350),
    );
    return owner ? presses : undefined;
  },

  'a short that resets the board'(dice, _, spec) {
    const rail = dice.pick(stepRails(spec));
    return rail && spec.domains[0].automatic
      ? [cue(0, 'short that resets', rail, 2000)]
      : undefined;
  },

  'a fault while one of two supplies is absent'(dice, draft, { domains, inputs }) {
    const [first, second] = domains.filter(({ supply }) => supply);
    const flag = inputs.find(({ onFault }) => onFault)?.name;
    if (!flag || !second || first.supply === second.supply) return undefined;
    draft.inputs[flag].onFault = stop();
    return [
      cue(0, 'supply fails', dice.pick([first, second]).supply, 1800),
      cue(700, 'input goes wrong', flag, 400),
    ];
  },

  'a restart while a part cools'(dice, draft) {
    const part = arm(draft.temperatures, dice.pick(Object.keys(draft.temperatures)), stop());
    if (!part) return undefined;
    draft.temperatures[part].hysteresis = '10 C';
    return [
      cue(-800, 'heat lingers', part, 3600),
      cue(1500, 'ESP32 reset'),
      type(2000, 'clear'),
      type(2100, 'power on'),
    ];
  },

  'a frozen reading'(dice, draft, spec) {
    const rail = dice.pick(
      spec.channels.filter(({ trips, unit }) => trips && unit === 'millivolts'),
    )?.name;
    if (!rail) return undefined;
    Object.assign(draft.rails[rail], { onUnreadable: stop(), onFault: undefined });
    return [cue(-600, 'frozen reading', rail, 4000)];
  },

  'a gate that fails, or a drain that is slow to fall'(dice, draft, spec) {
    const drain = spec.channels.find(({ requires }) => requires.length);
    if (!drain) return undefined;
    const [gate] = drain.requires;
    draft.rails[gate].onFault = undefined;
    arm(draft.rails, drain.name, stop());
    if (dice.chance(0.35)) return [under(0, gate, 600)];
    if (dice.chance(0.5))
      return [cue(0, 'rail falls slowly', drain.name, 900), type(50, 'power off')];
    // The gate fails in the delay of its own step.
    const step = sequenceOf(draft).steps.find(({ rails }) => [rails].flat().includes(gate));
    if (step) step.delay = '600 ms';
    return step && [type(0, 'power off'), type(900, 'power on'), under(1250, gate, 900)];
  },

  /** Only there does a cut of the drain differ from an ordered stop. */
  'a gate that fails while a slow step is above its drain'(_, draft, spec) {
    const drain = spec.channels.find(({ requires }) => requires.length);
    const rails = spec.domains[0].steps.slice(0, -1).flatMap((step) => step.rails);
    if (!drain || !rails.includes(drain.name)) return undefined;
    const [gate] = drain.requires;
    draft.rails[gate].onFault = undefined;
    sequenceOf(draft).steps.at(-1)!.offDelay = '500 ms';
    return [under(0, gate, 600)];
  },

  'a request while a sensor is off'(dice, draft, spec) {
    const diode = spec.channels.find(({ input }) => /^TMON\d/.test(input))?.name;
    if (!arm(draft.temperatures, diode, stop()) || spec.domains.length > 1) return undefined;
    draft.temperatures[diode!].onUnreadable = undefined;
    const request = spec.domains[0].button
      ? cue(1200, 'control or button')
      : type(1200, 'power on');
    return [
      type(-300, 'power off'),
      cue(0, 'diode fails', diode, 1600 + dice.between(500, 900)),
      request,
    ];
  },

  'a new board file with a narrower trim range'(dice, draft, spec) {
    const { name, nominal, trim } = trimmedRail(dice, spec) ?? {};
    if (!name || !nominal || trim!.max < 1.04 * nominal) return undefined;
    const [min, max] = [0.973, 1.027].map((share) => millivolts(share * nominal));
    const rail = draft.rails[name];
    rail.later = { trim: { ...(rail.trim as Entry), min, max, codes: undefined } };
    return [
      type(0, `vid ${name} ${dice.pick([trim!.min, trim!.max])}mV`),
      ...(dice.chance(0.5) ? [type(1000, 'power off'), type(1900, 'power on')] : []),
      cue(1500, 'new board file'),
    ];
  },

  'a new board file with another action'(dice, draft, spec) {
    const load = dice.pick(Object.keys(draft.currents));
    const [output, rail] = [freeOutput(spec), trimmedRail(dice, spec)];
    const kinds: Entry[] = [stop(), { ...stop(), pace: 'ordered' }];
    if (output) kinds.push({ action: 'output', output, state: dice.pick(['on', 'off']) });
    if (rail)
      kinds.push({ action: 'vid', rail: rail.name, voltage: millivolts(0.98 * rail.nominal) });
    const action = (): Entry => ({
      ...dice.pick(kinds),
      retries: dice.pick([0, 0, 1, 2]),
      retryDelay: '500 ms',
    });
    if (!arm(draft.currents, load, action())) return undefined;
    draft.currents[load].later = { onFault: dice.chance(0.3) ? 'report' : action() };
    return [
      over(0, load, 300),
      cue(dice.between(400, 1200), 'new board file'),
      over(2400, load, 300),
    ];
  },

  'an input that the chip has as an output'(dice, draft, { inputs }) {
    const flag = inputs.find(({ chip, onFault }) => chip && onFault)?.name;
    if (!flag) return undefined;
    Object.assign(draft.inputs[flag], { onFault: stop(2), onUnreadable: dice.maybe(0.5, stop()) });
    return [
      cue(-1190, 'input turns into an output', flag, 4900),
      type(2800, 'power off'),
      type(2900, 'clear'),
      type(3000, 'power on'),
    ];
  },

  'a hot part with a loose sensor'(dice, _, { channels }) {
    const diode = dice.pick(channels.filter(({ input }) => /^TMON\d/.test(input)))?.name;
    return diode ? [cue(-900, 'hot diode flickers', diode, 3500)] : undefined;
  },

  'a switch that closes onto a dead rail'(dice, draft, spec) {
    const output = freeOutput(spec);
    const rail = spec.channels.find(
      ({ name, input, limits, trim, fitted }) =>
        name in draft.rails &&
        /^VMON/.test(input) &&
        limits.under &&
        !trim &&
        !fitted &&
        !spec.domains.some(
          ({ supply, steps }) => supply === name || steps.some(({ rails }) => rails.includes(name)),
        ),
    )?.name;
    const onFault = { action: 'output', output, state: 'off', retries: dice.below(2) };
    if (!output || !arm(draft.rails, rail, { ...onFault, retryDelay: '300 ms' })) return undefined;
    return [
      type(-400, `output ${output} off`),
      cue(0, 'rail does not start', rail, 1500),
      type(100, `output ${output} on`),
    ];
  },

  'a rail that flaps while nobody reads the console'(dice, _, { channels }) {
    const rail = dice.pick(channels.filter(({ limits, nominal }) => limits.over && nominal));
    if (!rail) return undefined;
    const flaps = Array.from({ length: 20 }, (_, at) => over(130 * at, rail.name, 65));
    return [cue(0, 'unread console', undefined, 2700), ...flaps];
  },
};
