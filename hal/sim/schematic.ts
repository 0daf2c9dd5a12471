/**
 * What switches and feeds what. The board file says some of that outright, under `simulate`, and
 * implies the rest. An option of the simulation beats both.
 */
import type { Board, BoardDomain, BoardStep } from '../../tools/board/board.js';
import type { CurrentOptions, InputOptions, RailOptions, SimulationOptions } from './options.js';

export interface RailPlan extends RailOptions {
  /** It starts once all of these are on, and stops once all are off. */
  outputs: string[];
}

export interface InputPlan extends InputOptions {
  /** Where it gates a step: it turns active once all of these are on. */
  outputs?: string[];
  /** The rail that feeds that step. */
  from?: string;
}

export interface Schematic {
  rails: Map<string, RailPlan>;
  currents: Map<string, CurrentOptions>;
  inputs: Map<string, InputPlan>;
  /** The rails that come from outside the board: they fall first when it is unplugged. */
  mains: string[];
  /** The inputs that some part names under `fitted`. */
  slots: string[];
}

/** Its own, or else that of the nearest domain that it needs. */
function supplyOf(domain: BoardDomain, domains: BoardDomain[]): string | undefined {
  const needed = domains.filter(({ name = '' }) => domain.needs.includes(name)).reverse();
  return [domain, ...needed].find(({ supply }) => supply !== undefined)?.supply;
}

function planRails(board: Board, options: SimulationOptions): Schematic['rails'] {
  const { domains = [] } = board;
  const plans: Schematic['rails'] = new Map();
  for (const { name, simulate } of board.rails) {
    const domain = domains.find(({ steps }) => steps.some(({ rails }) => rails.includes(name)));
    const supply = domain && supplyOf(domain, domains);
    const from = supply === name ? undefined : supply;
    const plan: RailOptions = { from, ...simulate, ...options.rails?.[name] };
    const byStep = board.outputs.filter(({ rails }) => rails.includes(name));
    const outputs = plan.output ? [plan.output] : byStep.map((output) => output.name);
    plans.set(name, { ...plan, outputs });
  }
  return plans;
}

function planCurrents(board: Board, options: SimulationOptions): Schematic['currents'] {
  const { channels, outputs = [] } = board.tables;
  const plans: Schematic['currents'] = new Map();
  for (const { name, rail, simulate } of board.currents) {
    const plan: CurrentOptions = { ...simulate, ...options.currents?.[name] };
    // An output that is switched off for an over-current must be the load's own switch.
    const action = channels.find((channel) => channel.name === name)?.onFault;
    const cut = action?.act === 'output' && action.level === 0 ? action.target : undefined;
    const implied =
      plan.rail === undefined || plan.rail === rail ? outputs[cut ?? -1]?.name : undefined;
    plans.set(name, { ...plan, rail: plan.rail ?? rail, output: plan.output ?? implied });
  }
  return plans;
}

function findSlots(board: Board): string[] {
  const { chips, rails, currents, temperatures, spreads = [], inputs = [], outputs } = board;
  const fed = [...(board.app?.channels ?? []), ...(board.app?.inputs ?? [])];
  const parts = [chips, rails, currents, temperatures, spreads, inputs, outputs, fed].flat();
  return [...new Set(parts.flatMap(({ fitted = [] }) => fitted))];
}

function planInputs(
  board: Board,
  options: SimulationOptions,
  slots: string[],
): Schematic['inputs'] {
  const { inputs = [], domains = [] } = board;
  const plans: Schematic['inputs'] = new Map();
  for (const { name, simulate } of inputs) {
    const given = options.inputs?.[name] ?? simulate ?? {};
    const waits = ({ inputs }: BoardStep): boolean => inputs.includes(name);
    const domain = domains.find(({ steps }) => steps.some(waits));
    const gated = domain?.steps.find(waits);
    if (given.active !== undefined || given.follows !== undefined) plans.set(name, given);
    else if (slots.includes(name)) plans.set(name, { active: true });
    else if (domain && gated) {
      plans.set(name, { outputs: gated.outputs, from: supplyOf(domain, domains) });
    } else plans.set(name, { active: domains.some(({ control }) => control === name) });
  }
  return plans;
}

/** Of the rails that nothing switches or feeds: those that feed others, or else those on HVMON. */
function findMains(board: Board, rails: Schematic['rails']): string[] {
  const { domains = [] } = board;
  const feeding = [
    ...[...rails.values()].map(({ from }) => from),
    ...domains.map(({ supply }) => supply),
  ];
  const free = board.rails.filter(({ name }) => {
    const plan = rails.get(name);
    return plan?.from === undefined && plan?.outputs.length === 0;
  });
  const supplies = free.filter(({ name }) => feeding.includes(name));
  const found = supplies.length ? supplies : free.filter(({ input }) => input === 'HVMON');
  return found.map(({ name }) => name);
}

export function readSchematic(board: Board, options: SimulationOptions): Schematic {
  const rails = planRails(board, options);
  const slots = findSlots(board);
  return {
    rails,
    slots,
    currents: planCurrents(board, options),
    inputs: planInputs(board, options, slots),
    mains: options.inputRail === undefined ? findMains(board, rails) : [options.inputRail],
  };
}
