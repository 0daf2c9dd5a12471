/** A small board for the tests of protection, and a record of what its outputs really did. */
import { events, oneChip, start } from '../firmware/rig.js';

export { events, listed, reading } from '../firmware/rig.js';

/** Every change of an output so far, oldest first. */
const changes = new WeakMap();

export const nowMs = (sim) => sim.nowUs / 1000;

/** Boots a board, or these sections on one chip, and runs until its start is long over. */
export function boot(board, { before, ...options } = {}) {
  return start(typeof board === 'string' ? oneChip(board) : board, {
    settleMs: 600,
    ...options,
    before(sim) {
      changes.set(sim, []);
      sim.onSwitch((name, on) => changes.get(sim).push({ name, on, atMs: nowMs(sim) }));
      before?.(sim);
    },
  });
}

export const switches = (sim, sinceMs = 0) =>
  changes.get(sim).filter(({ atMs }) => atMs >= sinceMs);

/** Does something, lets time pass, and tells what the outputs did: `+name` is on, `-name` off. */
export function during(sim, ms, action = () => {}) {
  const fromMs = nowMs(sim);
  action();
  sim.run(ms);
  const seen = switches(sim, fromMs);
  const order = seen.map(({ name, on }) => (on ? '+' : '-') + name);
  /** When that change first came, from the start of the action. */
  const at = (change) => (seen[order.indexOf(change)]?.atMs ?? NaN) - fromMs;
  return { order, at };
}

export function until(sim, predicate, maxMs = 5000) {
  if (!sim.runUntil(predicate, maxMs)) throw new Error(`Not in ${maxMs} ms: ${predicate}`);
}

export const outputsOn = (sim) =>
  sim.board.outputs.map(({ name }) => name).filter((name) => sim.outputIsOn(name));

export const power = (sim) => sim.command('power').done;

export const latches = (sim) =>
  sim.command('power').rows.flatMap((row) => (row.type === 'latch' ? row.name : []));

export const domainStates = (sim) =>
  Object.fromEntries(
    sim
      .command('power')
      .rows.flatMap((row) => (row.type === 'domain' ? [[row.name, row.state]] : [])),
  );

export const failures = (sim) =>
  events(sim, 'power').flatMap(({ state, reason, name }) =>
    state === 'failed' ? `${reason} ${name}` : [],
  );

/** The reaction time that `check` prints. */
export const boundMs = (sim, channel) =>
  sim.board.reactions.find(({ name }) => name === channel).worstMs;

/** Another master writes OUTPUT_CONTROL_BLOCK (Table 73): bit 0 is GPIO2, bits 2-5 HVOUT1-4. */
export const writeOutputs = (sim, bits) => sim.secondMaster('u1', [0x51, 0x70, bits]);

/** Three rails in three steps. Each option is more keys for that part; `more` is whole sections. */
export function threeRails({
  core = 'onFault: power-down',
  aux = '',
  io = '',
  ioStep = '',
  sequence = '',
  rails = '',
  outputs = '',
  more = '',
} = {}) {
  return `
rails:
  core: { input: VMON1, nominal: 1.0 V, under: 5 %, over: 5 %, ${core} }
  aux: { input: VMON2, nominal: 1.8 V, under: 5 %, over: 5 %, ${aux} }
  io: { input: VMON5, nominal: 3.3 V, under: 5 %, over: 5 %, ${io} }
  ${rails}
outputs:
  core_en: { output: HVOUT1 }
  aux_en: { output: HVOUT2 }
  io_en: { output: HVOUT3 }
  ${outputs}
sequence: {
    steps: [
      { output: core_en, rails: core },
      { output: aux_en, rails: aux },
      { output: io_en, rails: io, ${ioStep} } ],
    ${sequence} }
${more}`;
}

export const UP = ['+core_en', '+aux_en', '+io_en'];
export const DOWN = ['-io_en', '-aux_en', '-core_en'];
export const RAIL = 'under: 5 %, over: 5 %';
export const VIN = 'vin: { input: HVMON, nominal: 12 V, under: 10.8 V, over: 13 V }';

/** How long an output was on each time, counted from `sinceMs` at the earliest. */
export function spellsOn(sim, output, sinceMs) {
  const own = switches(sim, sinceMs).filter(({ name }) => name === output);
  return own.flatMap(({ on, atMs }, at) => (on ? [] : atMs - (own[at - 1]?.atMs ?? sinceMs)));
}
