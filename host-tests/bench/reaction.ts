// A search over timing for the worst reaction. A first run, under console traffic and harvesting,
// finds the longest waits between a channel's sample and the read of its next. The simulator is
// deterministic, so each is then replayed with the limit passed just after that sample.
import { parse, stringify } from 'yaml';
import { startFirmware } from '../../firmware/index.js';
import { boardOverheads, createSimulation } from '../../hal/sim/index.js';
import { compileBoard } from '../../tools/board/compile.js';
import { exampleText } from '../firmware/rig.js';

const SETTLE_MS = 800;
/** A conversion takes its sample within this time of the select (ADC Characteristics). */
const SAMPLE_OFFSETS_US = [1, 201];
const RECORD_EVERY_MS = 47;

/** The eight-chip example with one protective rail on each chip. `periodMs` may be left out. */
export function protectedChips(overheadUs, periodMs) {
  const file = parse(exampleText('eight-chips'), { merge: true });
  file.buses.main.overhead = `${overheadUs} us`;
  file.outputs = {};
  for (const chip of Object.keys(file.chips)) {
    file.outputs[`${chip}_en`] = { chip, output: 'HVOUT1', route: true };
    file.rails[`${chip}_serdes`] = {
      ...file.rails[`${chip}_serdes`],
      period: periodMs && `${periodMs} ms`,
      onFault: { action: 'output', output: `${chip}_en`, state: 'off' },
    };
  }
  return compileBoard(stringify(file, { aliasDuplicateObjects: false }));
}

const actionOf = (table) => table.onFault ?? table.onLost ?? table.onWarning;

function trafficFor({ chips, rails, tables }, spared) {
  // A move of the rail under test, or of the one that it lowers, would hide the reaction.
  const { act, target } = actionOf(
    [...tables.channels, ...(tables.inputs ?? [])].find(({ name }) => name === spared),
  );
  const moves = rails
    .filter(
      ({ trim, name }, index) => trim && name !== spared && !(act === 'vid' && index === target),
    )
    .slice(0, 2)
    .flatMap(({ name, nominalMillivolts: nominal }) => [
      `vid ${name} ${nominal * 0.97}mV`,
      `vid ${name} ${nominal}mV`,
    ]);
  const perChip = chips.flatMap(({ name }) => [
    `config ${name}`,
    `volatile ${name}`,
    `tag ${name}`,
  ]);
  return [...moves, ...perChip, 'doctor', 'stats', 'faults 99999'];
}

/** A running board that is kept busy. A page erase is stated beside the bound, so here it takes no time. */
function busyBoard(board, spared, options) {
  const sim = createSimulation(board, {
    overheadUs: boardOverheads(board),
    flash: { eraseMs: 0 },
    keepOutput: false,
    ...options,
  });
  const commands = trafficFor(board, spared);
  let turn = 0;
  sim.boot((hal) => startFirmware(hal, board));
  sim.run(SETTLE_MS);
  for (const { onFault: action } of [...board.tables.channels, ...(board.tables.inputs ?? [])]) {
    if (action?.act === 'output')
      sim.command(`output ${board.outputs[action.target].name} ${action.level ? 'off' : 'on'}`);
  }
  const next = () => sim.type(`${commands[turn++ % commands.length]}\n`);
  sim.onLine((line) => line.type === 'done' && sim.after((turn % 7) * 0.37, next));
  next();
  (function record() {
    sim.triggerFault(turn & 0xff);
    sim.after(RECORD_EVERY_MS, record);
  })();
  return sim;
}

/** The ends of the selects that the longest waits follow. */
function longestWaits(board, table, { searchMs, tries, simulation }) {
  const sim = busyBoard(board, table.name, { ...simulation, logTransfers: true });
  const fromUs = sim.nowUs;
  sim.run(searchMs);
  const { address } = board.chips[table.chip];
  const waits = [];
  let selects = [];
  let selected = false;
  for (const { written, endUs, ...transfer } of sim.transfers) {
    if (transfer.address !== address || written[1] !== 0 || endUs < fromUs) continue;
    if (written[0] === 0x51) {
      selected = (written[2] & 0x7f) === (table.mux & 0x7f);
      if (selected) selects = [selects.at(-1), endUs];
    } else if (written[0] === 0x52 && selected && selects[0] && transfer.read.length === 3) {
      waits.push({ atUs: selects[0], us: endUs - selects[0] });
    }
  }
  return waits
    .sort((a, b) => b.us - a.us)
    .slice(0, tries)
    .map(({ atUs }) => atUs);
}

/** The time from `cause` at `atUs` to the first output or setpoint that changes for it. */
function reactionUs(board, table, atUs, cause, simulation) {
  const sim = busyBoard(board, table.name, simulation);
  const { act, target } = actionOf(table);
  let actedUs;
  sim.after((atUs - sim.nowUs) / 1000, () => {
    cause(sim);
    sim.onSwitch(() => (actedUs ??= sim.nowUs));
  });
  sim.run((atUs - sim.nowUs) / 1000);
  if (act === 'vid') {
    const rail = board.rails[target];
    const changes = sim.chip(rail.chip).setpointHistory;
    sim.runUntil(
      () =>
        changes.at(-1)?.atUs > atUs && (actedUs = changes.find((each) => each.atUs > atUs).atUs),
      5000,
    );
  } else sim.runUntil(() => actedUs !== undefined, 5000);
  if (actedUs === undefined) throw new Error(`Nothing answered the fault on ${table.name}`);
  return actedUs - atUs;
}

/** The worst reaction found for a rail or a current that is forced to `value`, in milliseconds. */
export function worstReactionMs(board, name, value, search = {}) {
  const settings = { searchMs: 4000, tries: 3, ...search };
  const table = board.tables.channels.find((channel) => channel.name === name);
  const times = longestWaits(board, table, settings).flatMap((atUs) =>
    SAMPLE_OFFSETS_US.map((us) => atUs + us),
  );
  const force = (sim) => sim.channel(name).force(value);
  return (
    Math.max(...times.map((atUs) => reactionUs(board, table, atUs, force, settings.simulation))) /
    1000
  );
}

/** The same for an input, which turns active, or is lost, just after each of the longest steps begins. */
export function worstInputMs(board, name, search = {}) {
  const { searchMs = 2000, tries = 8, simulation } = search;
  const table = board.tables.inputs.find((input) => input.name === name);
  const sim = busyBoard(board, name, { ...simulation, logTransfers: true });
  const fromUs = sim.nowUs;
  sim.run(searchMs);
  const bursts = [];
  for (const { startUs, endUs } of sim.transfers.filter((each) => each.startUs > fromUs)) {
    if (startUs - bursts.at(-1)?.endUs <= sim.bus().overheadUs + 1) bursts.at(-1).endUs = endUs;
    else bursts.push({ startUs, endUs });
  }
  const longest = bursts
    .sort((a, b) => b.endUs - b.startUs - (a.endUs - a.startUs))
    .slice(0, tries);
  const activate = (each) => each.input(name).set(!table.onLost);
  return (
    Math.max(
      ...longest.map(({ startUs }) => reactionUs(board, table, startUs + 1, activate, simulation)),
    ) / 1000
  );
}

export const boundMs = (board, name) => board.reactions.find((each) => each.name === name).worstMs;
