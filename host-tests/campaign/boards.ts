/** Random board files, as text for the real compiler. Each is valid, and healthy when left alone. */
import type { Dice } from './dice.js';

type Entry = Record<string, unknown>;

interface Draft {
  buses: Record<string, Entry>;
  chips: Record<string, Entry>;
  rails: Record<string, Entry>;
  currents: Record<string, Entry>;
  temperatures: Record<string, Entry>;
  outputs: Record<string, Entry>;
  sequence?: { steps: Entry[] } & Entry;
  period?: string;
}

/** Most boards are small, since a fault is likelier to meet a command there, and a run is cheap. */
const CHIP_COUNTS = [1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 5, 6, 7, 8];
const VMONS = [1, 2, 3, 4, 5, 6, 7, 8, 9].map((number) => `VMON${number}`);
const CHIP_OUTPUTS = ['GPIO2', 'GPIO3', 'HVOUT1', 'HVOUT2', 'HVOUT3', 'HVOUT4'];
/**
 * Neighbours lie within each other's limits, so that a foreign value can pass for a good one. A
 * setpoint carries into its high byte at 1024 and 1536 mV, and 1028 mV is the same either way round.
 */
const PIN_MILLIVOLTS = [850, 1000, 1020, 1028, 1050, 1200, 1500, 1540, 1800, 1850, 2500, 3300];
/** A reading on the wire, and a chip's routine checks each second, in bit times, rounded up. */
const READING_BITS = 110;
const HOUSEKEEPING_BITS = 4000;

const percent = (value: number): string => `${value} %`;
const millivolts = (value: number): string => `${Math.round(value)} mV`;

function randomRail(dice: Dice, chip: string, input: string): Entry {
  if (input === 'VCCA') return { chip, input, nominal: '3.3 V', under: '3.0 V', over: '3.6 V' };
  const divider = input === 'HVMON' ? 1 : dice.pick([1, 1, 1, 1, 2, 4]);
  const nominal = divider * dice.pick(input === 'HVMON' ? [5000, 7500, 12_000] : PIN_MILLIVOLTS);
  const rail: Entry = { chip, input, nominal: millivolts(nominal) };
  if (divider > 1) rail.divider = divider;
  const limit = dice.between(5, 9);
  if (VMONS.indexOf(input) < 4 && input !== 'HVMON' && dice.chance(0.7)) {
    const reach = dice.between(3, 9) / 100;
    const [min, max] = [1 - reach, 1 + reach].map((share) => millivolts(nominal * share));
    const step = dice.maybe(0.3, percent(dice.between(1, 3)));
    rail.trim = { min, max, step, codes: { 1: min, 2: rail.nominal, 3: max } };
  } else if (dice.chance(0.15)) return rail;
  if (dice.chance(0.2)) {
    rail.under = millivolts(nominal * (1 - limit / 100));
    rail.over = millivolts(nominal * (1 + limit / 100));
  } else {
    rail.under = rail.over = percent(limit);
    if (dice.chance(0.3)) rail.warnUnder = rail.warnOver = percent(limit - 1.5);
  }
  if (dice.chance(0.5)) rail.trips = { under: percent(limit + 1), over: percent(limit + 1) };
  return rail;
}

function randomCurrent(dice: Dice, chip: string, input: string): Entry {
  const shunt = dice.pick([1, 2, 5, 10]);
  const over = (dice.pick([12, 16, 30, 60]) * 1000) / shunt;
  return {
    chip,
    input,
    shunt: `${shunt} mOhm`,
    nominal: `${over / dice.pick([2, 4])} mA`,
    warnOver: dice.maybe(0.3, `${over * 0.8} mA`),
    over: `${over} mA`,
    trips: dice.maybe(0.3, { over: `${over * 1.25} mA` }),
  };
}

function addChip(dice: Dice, draft: Draft, number: number, fullness: number): void {
  const chip = `u${number + 1}`;
  const settings: Record<string, Entry | undefined> = {
    TRIM: dice.maybe(0.2, { rate: dice.pick(['860 us', '1.72 ms']) }),
    TMON1: dice.maybe(0.2, { ideality: 1.008, filterA: dice.between(1, 16) }),
    VMON7: dice.maybe(0.2, { window: dice.chance(0.5), glitchFilter: dice.chance(0.5) }),
    HVOUT4: dice.maybe(0.2, { voltage: '10 V', sinkCurrent: '3 mA' }),
  };
  draft.chips[chip] = {
    bus: dice.pick(Object.keys(draft.buses)),
    address: 0x60 + number,
    writeProtectPin: dice.pick([undefined, 4, 4, 16]),
    memory: dice.maybe(0.25, 'tags'),
    setpointOrder: dice.maybe(0.15, dice.pick(['low-first', 'high-first'])),
    readInSafeState: dice.maybe(0.1, true),
    currentAveraging: dice.maybe(0.15, '8 ms'),
    settings,
  };
  for (const input of [...VMONS, 'HVMON', 'VCCA']) {
    const wanted = input === 'VMON1' || dice.chance(fullness);
    if (wanted) draft.rails[`${chip}_${input.toLowerCase()}`] = randomRail(dice, chip, input);
  }
  for (const input of ['IMON1', 'HIMON'].filter(() => dice.chance(fullness + 0.15))) {
    const current = randomCurrent(dice, chip, input);
    draft.currents[`${chip}_${input.toLowerCase()}`] = current;
    if (!current.trips && dice.chance(0.3)) settings[input] = { gainA: dice.pick([10, 25]) };
  }
  for (const input of ['TMON1', 'TMON2', 'TMONINT'].filter(() => dice.chance(fullness))) {
    const limits = { under: dice.maybe(0.3, '-10 C'), warnOver: dice.maybe(0.3, '75 C') };
    draft.temperatures[`${chip}_${input.toLowerCase()}`] = { chip, input, ...limits, over: '90 C' };
  }
}

function addOutputs(dice: Dice, draft: Draft): void {
  const pins = [17, 23, 32, 33].map((pin): Entry => ({ pin }));
  const lines = Object.keys(draft.chips).flatMap((chip) =>
    CHIP_OUTPUTS.map((output): Entry => ({ chip, output, route: dice.maybe(0.5, true) })),
  );
  const wired = dice.shuffled([...lines, ...pins.slice(0, dice.between(0, 4))]);
  wired.slice(0, dice.between(1, 6)).forEach((output, number) => {
    draft.outputs[`out${number}`] = { ...output, activeLow: dice.maybe(0.15, true) };
  });
}

const retrying = (dice: Dice): Entry => ({
  retries: dice.between(0, 2),
  retryDelay: `${dice.pick([20, 100, 300])} ms`,
});

function addSequence(dice: Dice, draft: Draft): void {
  const rails = dice.shuffled(
    Object.keys(draft.rails).filter(
      (name) => draft.rails[name].under && draft.rails[name].input !== 'VCCA',
    ),
  );
  const steps = Object.keys(draft.outputs)
    .slice(0, dice.between(1, 4))
    .map((output) => ({
      output,
      rails: rails.splice(0, dice.between(1, 2)),
      delay: dice.maybe(0.3, '5 ms'),
    }))
    .filter((step) => step.rails.length);
  if (steps.length) draft.sequence = { steps, automatic: dice.chance(0.8), ...retrying(dice) };
}

function addActions(dice: Dice, draft: Draft): void {
  const { sequence, rails, currents, temperatures } = draft;
  const actions: Entry[] = sequence ? [{ action: 'power-down' }, { action: 'power-down' }] : [];
  for (const output of Object.keys(draft.outputs)) {
    if (sequence?.steps.some((step) => step.output === output)) continue;
    actions.push({ action: 'output', output, state: dice.chance(0.5) });
  }
  for (const [rail, { trim, nominal }] of Object.entries(rails)) {
    const voltage = millivolts(parseFloat(nominal as string) * 0.98);
    if (trim) actions.push({ action: 'vid', rail, voltage });
  }
  const channels = Object.values({ ...rails, ...currents, ...temperatures });
  for (const channel of actions.length ? dice.shuffled(channels).slice(0, 4) : []) {
    if (channel.over) channel.onFault = { ...dice.pick(actions), ...retrying(dice) };
    if (dice.chance(0.1)) {
      channel.onUnreadable = { ...dice.pick(actions), ...retrying(dice), after: '300 ms' };
    }
  }
}

function choosePeriod(dice: Dice, draft: Draft, slowestHz: number): string | undefined {
  if (dice.chance(0.2)) return dice.maybe(0.3, '0 ms');
  const readings = Object.keys({ ...draft.rails, ...draft.currents }).length;
  const free = 1 - (Object.keys(draft.chips).length * HOUSEKEEPING_BITS) / slowestHz;
  const sweepMs = (readings * ((READING_BITS * 1000) / slowestHz + 0.2)) / free;
  return `${Math.max(Math.ceil(sweepMs * dice.pick([1.3, 2, 3])), dice.pick([5, 10, 20, 50]))} ms`;
}

export function randomBoardFile(dice: Dice): string {
  const draft: Draft = {
    buses: {},
    chips: {},
    rails: {},
    currents: {},
    temperatures: {},
    outputs: {},
  };
  const chips = dice.pick(CHIP_COUNTS);
  const speeds = Array.from({ length: chips > 1 && dice.chance(0.4) ? 2 : 1 }, () =>
    dice.pick([400, 400, 400, 200, 100]),
  );
  speeds.forEach((kilohertz, bus) => {
    const [sda, scl] = bus ? [18, 19] : [21, 22];
    draft.buses[`bus${bus}`] = { sda, scl, speed: `${kilohertz} kHz` };
  });
  const fullness = dice.chance(0.03) ? 1 : dice.pick([0.2, 0.4, 0.7]) / Math.sqrt(chips);
  for (let number = 0; number < chips; number++) addChip(dice, draft, number, fullness);
  if (dice.chance(0.6)) addOutputs(dice, draft);
  if (dice.chance(0.7)) addSequence(dice, draft);
  if (dice.chance(0.6)) addActions(dice, draft);
  draft.period = choosePeriod(dice, draft, 1000 * Math.min(...speeds));
  return boardText(draft);
}

/** YAML with one entry a line, so that a replay prints a board that can be read. */
function boardText(draft: Draft): string {
  const flow = (value: unknown): string =>
    JSON.stringify(value).replace(/"/g, '').replace(/[:,]/g, '$& ');
  const lines = Object.entries(draft).flatMap(([key, section]) => {
    if (typeof section === 'string') return [`${key}: ${section}`];
    const entries = Object.entries(section ?? {}).map(([name, is]) => `  ${name}: ${flow(is)}`);
    return entries.length ? [`${key}:`, ...entries] : [];
  });
  return ['name: random', ...lines, ''].join('\n');
}
