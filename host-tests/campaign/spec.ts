/**
 * What a board file asks for, read from its own words by docs/board-file.md and without the
 * compiler. It knows only the forms that the campaign's boards use.
 */
import type { Draft, Entry } from './draft.js';

export type Unit = 'millivolts' | 'milliamps' | 'millicelsius';
export type Side = 'under' | 'over';
export type LimitName = Side | 'warnUnder' | 'warnOver';
/** A level, or a share of the setpoint. */
export type Limit = { level: number } | { share: number };

export interface Retrying {
  retries: number;
  retryDelayUs: number;
  forgiveUs: number;
}

export interface ActionSpec extends Retrying {
  action: 'power-down' | 'output' | 'vid';
  /** The domain, output or rail that it names. */
  target?: string;
  /** 1 or 0 for an output, and millivolts for a rail. */
  level: number;
  pace?: 'immediate' | 'ordered';
  afterUs: number;
}

export interface SubjectSpec {
  name: string;
  /** Left out for an ESP32 pin and for a spread. */
  chip?: string;
  /** Its `faultDelay` or `debounce`. */
  delayUs: number;
  onFault?: ActionSpec;
  onUnreadable?: ActionSpec;
  /** Only a channel has the first, and only an input the second. */
  onWarning?: ActionSpec;
  onLost?: ActionSpec;
  /** The input that says whether it, or its chip, is there. */
  fitted?: string;
}

export interface ChannelSpec extends SubjectSpec {
  unit: Unit;
  input: string;
  /** -1 for a negative rail, whose nominal, limits and scale are given here by size. */
  sign: number;
  /** Its value with the pin at zero, and what each millivolt there adds. */
  scale?: { offset: number; slope: number };
  nominal: number;
  limits: Partial<Record<LimitName, Limit>>;
  /** Only as the file gives them. */
  hysteresis?: number;
  offBelow?: number;
  trim?: { min: number; max: number; keep: boolean };
  trips: boolean;
  requires: string[];
  /** A rail's `enable`, and a current's `rail`. */
  enable: string[];
  rail?: string;
  between?: string[];
  /** What a new board file makes of it, if that changes more than its name. */
  later?: ChannelSpec;
}

/** A current or an input that the app feeds. Only a current has the two numbers. */
export interface FedSpec extends SubjectSpec {
  over?: number;
  periodUs?: number;
}

export type Spec = ReturnType<typeof readSpec>;
export type DomainSpec = Spec['domains'][number];
export type StepSpec = ReturnType<typeof readStep>;
export type OutputSpec = Spec['outputs'][number];

/** To millivolts, milliamps, millicelsius, microseconds and hertz. */
const SCALES = { V: 1e3, mV: 1, A: 1e3, mA: 1, C: 1e3, s: 1e6, ms: 1e3, us: 1, kHz: 1e3 };
const UNITS = { rails: 'millivolts', currents: 'milliamps', temperatures: 'millicelsius' } as const;

function amount(text: unknown): number {
  const [number, unit] = `${text}`.split(' ');
  const value = +number * SCALES[unit as keyof typeof SCALES];
  if (Number.isNaN(value)) throw new Error(`The campaign cannot read the quantity ${text}`);
  return value;
}

const given = (text: unknown): number | undefined => (text ? amount(text) : undefined);
const list = (names: unknown): string[] => [(names as string) ?? []].flat();
const entries = (section: unknown) => Object.entries((section ?? {}) as Record<string, Entry>);
const shareOf = (text: unknown): number | undefined =>
  `${text}`.endsWith('%') ? parseFloat(`${text}`) / 100 : undefined;

const readRetrying = (entry: Entry): Retrying => ({
  retries: (entry.retries as number) ?? 0,
  retryDelayUs: amount(entry.retryDelay ?? '1 s'),
  forgiveUs: given(entry.forgiveAfter) ?? Infinity,
});

function readAction(written: unknown): ActionSpec | undefined {
  const entry = (typeof written === 'string' ? { action: written } : written) as Entry;
  if (!entry || entry.action === 'report') return undefined;
  return {
    ...readRetrying(entry),
    action: entry.action as ActionSpec['action'],
    target: (entry.domain ?? entry.output ?? entry.rail) as string,
    level: given(entry.voltage) ?? +(entry.state === 'on'),
    pace: entry.pace as ActionSpec['pace'],
    afterUs: amount(entry.after ?? '100 ms'),
  };
}

/** Where a part is. */
type Place = Pick<SubjectSpec, 'chip' | 'fitted'>;

const readSubject = (name: string, entry: Entry, place: Place): SubjectSpec => ({
  name,
  ...place,
  delayUs: given(entry.faultDelay) ?? 0,
  onFault: readAction(entry.onFault),
  onUnreadable: readAction(entry.onUnreadable),
  onWarning: readAction(entry.onWarning),
  onLost: readAction(entry.onLost),
});

function readScale(points: string[][], sign: number): ChannelSpec['scale'] {
  const [[pinA, a], [pinB, b]] = points.map((point) => point.map(amount));
  const slope = (sign * (b - a)) / (pinB - pinA);
  return { offset: sign * a - slope * pinA, slope };
}

function readChannel(name: string, entry: Entry, unit: Unit, place: Place): ChannelSpec {
  const sign = unit === 'millivolts' && given(entry.nominal)! < 0 ? -1 : 1;
  const nominal = sign * (given(entry.nominal) ?? 0);
  const { trim, offBelow, later } = entry as { trim?: Entry; offBelow?: string; later?: Entry };
  const limits: ChannelSpec['limits'] = {};
  for (const which of ['under', 'warnUnder', 'warnOver', 'over'] as const) {
    const text = entry[which] ?? (which.startsWith('warn') ? undefined : entry.tolerance);
    const share = shareOf(text);
    if (share) limits[which] = { share: /under/i.test(which) ? 1 - share : 1 + share };
    else if (text) limits[which] = { level: sign * amount(text) };
  }
  return {
    ...readSubject(name, entry, place),
    unit,
    input: entry.input as string,
    sign,
    scale: entry.scale ? readScale(entry.scale as string[][], sign) : undefined,
    nominal,
    limits,
    hysteresis: given(entry.hysteresis),
    offBelow: shareOf(offBelow) ? nominal * shareOf(offBelow)! : given(offBelow),
    trim: trim && { min: amount(trim.min), max: amount(trim.max), keep: !!trim.keep },
    trips: !!entry.trips,
    requires: list(entry.requires),
    enable: list(entry.enable),
    rail: entry.rail as string,
    between: entry.between as string[],
    later: later && readChannel(name, { ...entry, ...later, later: undefined }, unit, place),
  };
}

const readStep = (step: Entry, has: (part: string) => boolean) => ({
  outputs: list(step.output).filter(has),
  rails: list(step.rails).filter(has),
  currents: list(step.currents).filter(has),
  inputs: list(step.inputs).filter(has),
  deadlineUs: given(step.deadline),
  delayUs: given(step.delay) ?? 0,
  offDeadlineUs: given(step.offDeadline ?? step.deadline),
  offDelayUs: given(step.offDelay) ?? 0,
});

function readDomain(name: string | undefined, entry: Entry, slotOf: (part: string) => unknown) {
  // A domain that a card's presence controls never runs without that card.
  const isOptional = (part: string): boolean => !!slotOf(part) && slotOf(part) !== entry.control;
  return {
    ...readRetrying(entry),
    name,
    automatic: entry.automatic !== false,
    needs: list(entry.needs),
    supply: entry.supply as string | undefined,
    control: entry.control as string | undefined,
    button: entry.button as string | undefined,
    /** The parts that a step may run without are listed apart. They are in one slot, and have an output. */
    steps: (entry.steps as Entry[]).map((step) => ({
      ...readStep(step, (part) => !isOptional(part)),
      optional: list(step.output).some(isOptional) ? readStep(step, isOptional) : undefined,
    })),
  };
}

export function readSpec(file: Draft) {
  function placeOf(entry: Entry): Place {
    const chip = entry.pin ? undefined : ((entry.chip as string) ?? Object.keys(file.chips)[0]);
    return { chip, fitted: (entry.fitted ?? file.chips[chip!]?.fitted) as string | undefined };
  }
  const parts = { ...file.rails, ...file.currents, ...file.inputs, ...file.outputs };
  const slotOf = (part: string): string | undefined => parts[part] && placeOf(parts[part]).fitted;
  const sequences = file.sequence ? [file.sequence] : Object.values(file.domains ?? {});
  const stepped = sequences.flatMap(({ steps }) => steps.flatMap(({ output }) => list(output)));
  const measured = Object.entries(UNITS).flatMap(([key, unit]) =>
    entries(file[key as keyof Draft]).map(([name, at]) => readChannel(name, at, unit, placeOf(at))),
  );
  const spreads = entries(file.spreads).map(([name, at]) =>
    readChannel(name, at, 'millivolts', {}),
  );
  return {
    periodUs: given(file.period),
    /** Those of the channels that have their own. */
    fastPeriodsUs: entries({ ...file.rails, ...file.currents }).flatMap(
      ([, { period }]) => given(period) ?? [],
    ),
    buses: entries(file.buses).map(([, bus]) => ({
      hz: amount(bus.speed ?? '400 kHz'),
      overheadUs: amount(bus.overhead ?? '150 us'),
    })),
    chips: entries(file.chips).map(([name, { fitted }]) => ({ name, fitted: fitted as string })),
    channels: [...measured, ...spreads],
    inputs: entries(file.inputs).map(([name, entry]) => ({
      ...readSubject(name, entry, placeOf(entry)),
      delayUs: amount(entry.debounce ?? '2 ms'),
    })),
    budgetUs: given(file.app?.budget),
    fed: entries({ ...file.app?.feeds.currents, ...file.app?.feeds.inputs }).map(
      ([name, entry]): FedSpec => ({
        ...readSubject(name, entry, {}),
        over: given(entry.over),
        periodUs: given(entry.period),
      }),
    ),
    outputs: entries(file.outputs).map(([name, entry]) => ({
      name,
      ...placeOf(entry),
      inStep: stepped.includes(name),
      line: entry.output as string | undefined,
      pin: entry.pin as number | undefined,
      initiallyOn: !!entry.initiallyOn,
    })),
    domains: file.sequence
      ? [readDomain(undefined, file.sequence, slotOf)]
      : entries(file.domains).map(([name, entry]) => readDomain(name, entry, slotOf)),
  };
}
