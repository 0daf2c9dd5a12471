/** Random board files. Each is valid, and healthy when left alone. */
import { crc32 } from 'node:zlib';
import { addApp } from './board-app.js';
import { addCard } from './board-cards.js';
import {
  addEnables,
  addLaterLimit,
  addLoads,
  addPowerGoods,
  addScales,
  addWarnings,
} from './board-keys.js';
import { VMONS, addActions, addDomains, addOutputs, addSpread } from './board-power.js';
import { Dice } from './dice.js';
import { millivolts, percent, type Draft, type Entry } from './draft.js';
import { sweepUs } from './truth/pace.js';

/** Most boards are small, since a fault is likelier to meet a command there, and a run is cheap. */
const CHIP_COUNTS = [1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 5, 6, 7, 8];
/**
 * Neighbours lie within each other's limits, so that a foreign value can pass for a good one. A
 * setpoint carries into its high byte at 1024 and 1536 mV, and 1028 mV is the same either way round.
 */
const PIN_MILLIVOLTS = [850, 1000, 1020, 1028, 1050, 1200, 1500, 1540, 1800, 1850, 2500, 3300];
/** Left out of the file, where it is the default. */
const USUAL_OVERHEAD_US = 150;
const GRANT_PINS = [27, 14];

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
    rail.trim = {
      min,
      max,
      step,
      keep: dice.maybe(0.3, true),
      codes: { 1: min, 2: rail.nominal, 3: max },
    };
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
    const limits = { under: dice.maybe(0.3, '-10 C'), warnOver: dice.maybe(0.3, '70 C') };
    draft.temperatures[`${chip}_${input.toLowerCase()}`] = {
      chip,
      input,
      ...limits,
      over: '90 C',
      hysteresis: dice.maybe(0.4, '10 C'),
    };
  }
}

/** Gives the board a period that its slowest bus can meet, and a few channels a shorter one. */
function choosePeriods(dice: Dice, draft: Draft, hz: number, overheadUs: number): void {
  if (dice.chance(0.1)) return void (draft.period = dice.maybe(0.3, '0 ms'));
  const channels = Object.values({ ...draft.rails, ...draft.currents });
  const fast = channels.filter(({ onFault }) => onFault && dice.chance(0.25)).slice(0, 2);
  const analog = Object.values(draft.temperatures).filter(({ scale }) => scale);
  const readings = channels.length + fast.length + analog.length + Object.keys(draft.inputs).length;
  const sweepMs = sweepUs(readings, Object.keys(draft.chips).length, { hz, overheadUs }) / 1000;
  const periodMs = Math.max(
    Math.ceil(sweepMs * dice.pick([1.3, 2, 3])),
    dice.pick([5, 10, 20, 20, 50]),
  );
  draft.period = `${periodMs} ms`;
  for (const channel of fast) channel.period = `${periodMs / 2} ms`;
}

/** What a board may have beside its rails, steps and actions, each on this share of the boards. */
const EXTRAS = [
  [0.25, addScales],
  [0.4, addEnables],
  [0.25, addLoads],
  [0.2, addPowerGoods],
  [0.25, addWarnings],
  [0.2, addCard],
  [0.3, addLaterLimit],
  [0.15, addApp],
] as const;

/** A board `forPower` is small, and always has a sequence or domains, and actions. */
export function randomBoard(dice: Dice, forPower: boolean): Draft {
  const draft: Draft = {
    buses: {},
    chips: {},
    rails: {},
    currents: {},
    temperatures: {},
    spreads: {},
    inputs: {},
    outputs: {},
    domains: {},
  };
  const chips = dice.pick(forPower ? CHIP_COUNTS.slice(0, -5) : CHIP_COUNTS);
  const speeds = Array.from({ length: chips > 1 && dice.chance(0.4) ? 2 : 1 }, () =>
    dice.pick([400, 400, 400, 200, 100]),
  );
  const overheadUs = dice.pick([0, 40, USUAL_OVERHEAD_US, USUAL_OVERHEAD_US]);
  speeds.forEach((kilohertz, bus) => {
    const [sda, scl] = bus ? [18, 19] : [21, 22];
    draft.buses[`bus${bus}`] = {
      sda,
      scl,
      speed: `${kilohertz} kHz`,
      overhead: overheadUs === USUAL_OVERHEAD_US ? undefined : `${overheadUs} us`,
      grant: dice.maybe(0.3, { pin: GRANT_PINS[bus] }),
    };
  });
  const shares = forPower ? [0.25, 0.45] : [0.2, 0.4, 0.7];
  const fullness = !forPower && dice.chance(0.03) ? 1 : dice.pick(shares) / Math.sqrt(chips);
  for (let number = 0; number < chips; number++) addChip(dice, draft, number, fullness);
  if (forPower || dice.chance(0.6)) addOutputs(dice, draft, forPower ? 3 : 1);
  if (forPower || dice.chance(0.7)) addDomains(dice, draft);
  if (dice.chance(0.4)) addSpread(dice, draft);
  if (forPower || dice.chance(0.6)) addActions(dice, draft);
  // These have dice of their own, so a board without them stays the same when one is added.
  const more = new Dice(crc32(JSON.stringify(draft)));
  for (const [share, add] of EXTRAS) {
    const own = more.fork();
    if (own.chance(share)) add(own, draft);
  }
  choosePeriods(dice, draft, 1000 * Math.min(...speeds), overheadUs);
  return draft;
}
