/** What a seed stands for: a board, its hardware, and all that is done to it, each at its time. */
import { randomBoard } from './boards.js';
import { Dice } from './dice.js';
import type { Draft } from './draft.js';
import { APP_MISCHIEF, FEED_HARMS } from './faults/app.js';
import { APPLIES, FILE_HARMS } from './faults/apply.js';
import { BOARD_FAULTS, BOARD_HARMS } from './faults/board.js';
import { MASTER_FAULTS, MASTER_HARMS } from './faults/master.js';
import { PART_HARMS } from './faults/parts.js';
import { PLATFORM_FAULTS } from './faults/platform.js';
import { POWER_HARMS, RESTARTS, SUPPLY_FAULTS } from './faults/power.js';
import { FOR_APP, randomCommand } from './operator.js';
import { SCENES } from './scenes/index.js';
import { readSpec, type Spec } from './spec.js';
import type { Fault, Incident } from './storm.js';

export interface Story {
  draft: Draft;
  /** Draws what the file does not say. Without it, the board is the simulator's plain one. */
  hardwareSeed?: number;
  incidents: Incident[];
  /** When the last faults end. */
  endMs: number;
  /** After that: one of RESTARTS, and then a time in which nothing at all is done. */
  restart?: Incident;
  quietMs: number;
  probeSeed: number;
}

const HARMLESS = { ...PLATFORM_FAULTS, ...MASTER_FAULTS, ...BOARD_FAULTS, ...RESTARTS };
const ANY_BOARD: Record<string, Fault> = {
  ...HARMLESS,
  ...MASTER_HARMS,
  ...BOARD_HARMS,
  ...SUPPLY_FAULTS,
  ...POWER_HARMS,
};
/** Each of these needs a part that few boards have, and is drawn only for those. */
const OWN_FAULTS = { ...PART_HARMS, ...APP_MISCHIEF, ...FEED_HARMS, ...FILE_HARMS };
export const FAULTS = { ...ANY_BOARD, ...OWN_FAULTS, ...APPLIES };

const names = (...kinds: object[]): string[] => kinds.flatMap(Object.keys);
const OUTAGES = [
  ...names(SUPPLY_FAULTS, RESTARTS),
  'ESP32 power cut',
  'ESP32 crash',
  'board power cut',
  'failing flash',
];
const HARMS = [
  ...OUTAGES,
  ...names(POWER_HARMS),
  'chip reset',
  'chip vanishes',
  'diode fails',
  'frozen reading',
  'heat lingers',
  'lost output writes',
  'output write throws',
];
const USUAL_HARM = 'channel out of limits';

/** The kinds of storm, each as often as it is listed. Those for `power` have few faults, so that each has a sure outcome. */
const STORMS = [
  { faults: names(HARMLESS), power: false, most: 24 },
  { faults: names(ANY_BOARD), power: false, most: 24 },
  { faults: names(ANY_BOARD), power: true, most: 12 },
  { faults: OUTAGES, power: true, most: 6 },
  ...[2, 4, 6, 12].map((most) => ({ faults: HARMS, power: true, most })),
];
/** How many board files a storm may apply. */
const APPLIED = [0, 0, 0, 0, 0, 0, 0, 1, 1, 3];
/** Longer than the 10 s of rule 14, and than the firmware's slowest routine. */
const LONG_QUIET_MS = 12_000;

/** A scene begins when most boards are up, and on a board that is read often enough for its times. */
const SCENE_MS = 1200;
const SCENE_PERIOD_US = 20_000;

/** Each seed has a few kinds of fault, so that no kind always hides behind another. */
function drawFaults(dice: Dice, kind: (typeof STORMS)[number], stormMs: number): Incident[] {
  const chosen = dice
    .shuffled(kind.faults)
    .slice(0, dice.pick([1, 2, 3, 4, 6, kind.faults.length]));
  if (kind.power && kind.faults !== OUTAGES)
    chosen.push(...chosen.slice(0, 3).map(() => USUAL_HARM));
  const faults = Array.from({ length: dice.between(Math.ceil(kind.most / 6), kind.most) }, () =>
    dice.pick(chosen),
  );
  faults.push(...Array(dice.between(0, kind.power ? 1 : 3)).fill('fault records'));
  const lasting = dice.maybe(kind.power ? 0.35 : 0.1, dice.below(faults.length));
  return faults.map((fault, at) => ({
    atMs: dice.next() * stormMs,
    fault,
    seed: dice.below(2 ** 31),
    awaits: dice.maybe(
      kind.power ? 0.3 : 0.5,
      dice.chance(kind.power ? 0.9 : 0.2) ? 'switch' : 'instruction',
    ),
    lasts: at === lasting,
  }));
}

/** The faults that only this board can have, and the board files that are applied to it. */
function drawOwnFaults(
  dice: Dice,
  { channels, inputs, fed, budgetUs }: Spec,
  stormMs: number,
): Incident[] {
  const hasCard = channels.some(({ fitted }) => fitted);
  const faults = Object.entries({
    'card is moved': hasCard,
    'card is moved and put back': hasCard,
    'past its warning': channels.some(({ onWarning }) => onWarning),
    'load drops out': channels.some(({ rail }) => rail),
    'power-good fails': inputs.some(({ onLost }) => onLost),
  }).flatMap(([fault, can]) => Array<string>(can ? dice.pick([0, 1, 1, 2]) : 0).fill(fault));
  for (let left = dice.pick(APPLIED); left > 0; left--) {
    faults.push(dice.pick(['file is applied', ...names(APPLIES)]));
    if (channels.some(({ later }) => later)) faults.push('past the limit of the new file');
  }
  for (let left = budgetUs ? dice.between(1, 4) : 0; left > 0; left--)
    faults.push(dice.pick(names(fed.length && dice.chance(0.4) ? FEED_HARMS : APP_MISCHIEF)));
  return faults.map((fault) => ({
    atMs: dice.next() * stormMs,
    fault,
    seed: dice.below(2 ** 31),
    awaits: dice.maybe(0.3, 'switch'),
  }));
}

/** What meets a fault, so many milliseconds from it at most: a stop, a new start, a restart or a press. */
const COMPANIONS = [
  [{ command: 'power off', ms: -300 }],
  [
    { command: 'power off', ms: 100 },
    { command: 'power on', ms: 300 },
  ],
  [
    { command: 'power off', ms: -300 },
    { command: 'power on', ms: 600 },
  ],
  [
    { command: 'clear', ms: 1000 },
    { command: 'power on', ms: 20 },
  ],
  [{ fault: 'ESP32 reset', ms: 1500 }],
  [{ fault: 'ESP32 reset', ms: 400 }],
  [{ fault: 'control or button', ms: 1000 }],
];

function drawCompanions(dice: Dice, faults: Incident[]): Incident[] {
  return faults.flatMap(({ atMs, fault }) => {
    const steps =
      fault !== 'fault records' && dice.chance(1 / (1 + faults.length / 3))
        ? dice.pick(COMPANIONS)
        : [];
    return steps.map(({ ms, ...what }) => {
      atMs = Math.max(atMs + ms * dice.next(), 0);
      return { ...what, atMs, seed: dice.below(2 ** 31) };
    });
  });
}

/** The part of a story that is drawn in two ways. */
type Plot = Pick<Story, 'draft' | 'incidents' | 'endMs'>;

/** A scene on the first board that has its parts, and sometimes a fault of any kind with it. */
function drawScene(dice: Dice, scene: (typeof SCENES)[string]): Plot {
  for (;;) {
    const draft = randomBoard(dice.fork(), true);
    const spec = readSpec(draft);
    const cues =
      spec.periodUs! <= SCENE_PERIOD_US && spec.domains.length && scene(dice, draft, spec);
    if (!cues) continue;
    const lastMs = Math.max(...cues.map(({ atMs, forMs = 0 }) => atMs + forMs));
    if (!spec.domains[0].automatic) cues.push({ atMs: -SCENE_MS, command: 'power on' });
    if (dice.chance(0.25))
      cues.push({ atMs: dice.next() * lastMs, fault: dice.pick(names(ANY_BOARD)) });
    if (dice.chance(0.1))
      cues.push({ atMs: dice.next() * lastMs - 500, fault: dice.pick(names(APPLIES)) });
    const incidents = cues.map((cue) => ({
      ...cue,
      atMs: SCENE_MS + cue.atMs,
      seed: dice.below(2 ** 31),
    }));
    return { draft, incidents, endMs: SCENE_MS + lastMs + 1 };
  }
}

function drawStorm(dice: Dice): Plot {
  const kind = dice.pick(STORMS);
  const draft = randomBoard(dice.fork(), kind.power);
  const spec = readSpec(draft);
  const stormMs = dice.between(1000, 3000);
  const incidents = drawFaults(dice.fork(), kind, stormMs);
  incidents.push(...drawOwnFaults(dice.fork(), spec, stormMs));
  if (kind.power) incidents.push(...drawCompanions(dice.fork(), incidents));
  const owned = spec.domains.some(({ control, button }) => control ?? button);
  for (let left = owned ? dice.between(0, 2) : 0; left > 0; left--)
    incidents.push({
      atMs: dice.next() * stormMs,
      fault: 'control or button',
      seed: dice.below(2 ** 31),
    });
  const pauseMs = dice.pick(kind.power ? [100, 500, 2000, 6000] : [40, 100, 300]);
  for (let atMs = 0; ;) {
    // Some commands follow so closely that they meet the one before.
    atMs += dice.next() * (dice.chance(0.25) ? 20 : pauseMs);
    if (atMs > stormMs) break;
    incidents.push({
      atMs,
      seed: 0,
      command: randomCommand(dice, draft, spec, kind.power ? 20 : 2),
    });
  }
  const lastMs = Math.max(stormMs, ...incidents.map(({ atMs }) => atMs + 1));
  const endMs = lastMs + (incidents.some(({ lasts }) => lasts) ? dice.between(1000, 4000) : 0);
  return { draft, incidents, endMs };
}

/** Odd seeds are storms. Even ones take the scenes in turn. */
export function drawStory(seed: number): Story {
  const dice = new Dice(seed).fork();
  const scenes = Object.values(SCENES);
  const { draft, incidents, endMs } =
    seed % 2 ? drawStorm(dice) : drawScene(dice, scenes[(seed / 2) % scenes.length]);
  for (const incident of draft.app ? incidents : [])
    incident.byApp = FOR_APP.test(`${incident.command}`) && dice.chance(0.5);
  const afterMs = dice.pick([10, 200, 1000]) * dice.next();
  return {
    draft,
    hardwareSeed: dice.below(2 ** 31),
    incidents: incidents.sort((a, b) => a.atMs - b.atMs),
    endMs,
    restart: dice.maybe(seed % 2 ? 0.5 : 0.2, {
      atMs: afterMs,
      fault: dice.pick(names(RESTARTS)),
      seed: dice.below(2 ** 31),
    }),
    quietMs: dice.chance(0.03) ? LONG_QUIET_MS : 0,
    probeSeed: dice.below(2 ** 31),
  };
}
