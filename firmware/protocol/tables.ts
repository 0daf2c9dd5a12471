/**
 * What the board compiler hands the firmware: plain JSON, worked out on the host. Each property
 * costs RAM on Espruino, so a default is left out and a long list is a string of hex digits.
 *
 * A channel's quantities are integers in its own unit: millivolts at the rail (ahead of any
 * divider), milliamps or millicelsius. Those of a negative rail are sizes, with no sign.
 */

/** The parts of the firmware that an image leaves out when the board does not use them. */
export type FeatureName =
  | 'settings'
  | 'vid'
  | 'outputs'
  | 'power'
  | 'actions'
  | 'inputs'
  | 'spreads'
  | 'grant'
  | 'requires'
  | 'app'
  /** A channel's `onWarning`, and an input's `onLost`. */
  | 'warnings'
  | 'powerGoods'
  | 'fitted'
  /** A rail's `enable`, and a current's `rail`. */
  | 'enables'
  | 'currents'
  | 'scale'
  /** Any of `outputs`, `actions` and `inputs`. */
  | 'control';

export interface BusTable {
  name: string;
  sda: number;
  scl: number;
  hz: number;
  software?: boolean;
  /** What the driver and the interpreter add to each transfer. */
  overheadUs?: number;
  /** An ESP32 pin. While it is low, another master has the bus. */
  grant?: number;
}

/** A part that a board may be without. */
export interface OptionalTable {
  /**
   * Indexes into `inputs`. The part is there while all of them are active. The list has the file's
   * own key, and the inputs of all that the part depends on, such as its chip.
   */
  fitted?: number[];
}

export interface ChipTable extends OptionalTable {
  name: string;
  /** Index into `buses`. */
  bus: number;
  address: number;
  writeProtectPin?: number;
  /** Pins the byte order of TRIMx_CLT_P0_SET: 1 low byte first, 2 high byte first. */
  setpointOrder?: 1 | 2;
  /**
   * The configuration bits that the file names, by rising address, in six hex digits a register:
   * address, the bits we own (1 = ours), their value. Leaves out trip codes that follow a ladder.
   */
  settings?: string;
  /** The value for IMON_AVG_CTRL. */
  averaging?: number;
  /** Trust the ADC while the chip is in safe state. */
  readInSafeState?: boolean;
}

export interface TrimTable {
  minMillivolts: number;
  maxMillivolts: number;
  /** The largest change of setpoint in one write. */
  stepMillivolts: number;
  /** How far from its setpoint the rail may be and still count as there. */
  toleranceMillivolts: number;
  /** Time for a whole move. */
  timeoutMs: number;
  /** After a loss of supply, the rail goes back to the setpoint that was last asked for. */
  keep?: boolean;
  /** The VID table, in eight hex digits an entry: the code (four), then millivolts (four). */
  codes?: string;
  /**
   * The trip code of comparator A (over-voltage) for each setpoint, in six hex digits a rung:
   * the lowest setpoint it serves (three, in 2 mV counts at the pin), then `coarse << 6 | fine`
   * (three). Rungs rise, and the first starts at 000.
   */
  ladderA?: string;
  /** The same for comparator B (under-voltage). */
  ladderB?: string;
}

/** What follows a protective action: `retries` more attempts, `retryDelayMs` apart, then a latch. */
export interface RetryTable {
  retries: number;
  retryDelayMs: number;
  /** Healthy running for this long restores the retries. Left out: never. */
  forgiveAfterMs?: number;
}

/** An action that only reports has no table. */
export interface ActionTable extends RetryTable {
  act: 'output' | 'vid' | 'power-down';
  /** Index into `outputs` for `output`, into `channels` for `vid`. */
  target?: number;
  /** 1 (on) or 0 (off) for `output`, millivolts for `vid`. */
  level?: number;
  /** For `onUnreadable`: how long the channel must stay unreadable first. */
  afterMs?: number;
  /** For `power-down`. Left out: at once for an over-voltage, an over-current or an input. */
  pace?: 'immediate' | 'ordered';
  /** For `power-down`: index into `domains`. Left out: all of them. */
  domain?: number;
}

export interface ChannelTable extends OptionalTable {
  name: string;
  /** Written as `Tables.title` is. */
  description?: string;
  /** Index into `chips`. A spread has that of its first rail. */
  chip: number;
  /**
   * The value for ADC_MUX, attenuator bit included; 0x20, 0x21 or 0x22 for TMON1, 2 and INT; or
   * 0x30 for a spread.
   */
  mux: number;
  /** A spread: the indexes of two rails. Its value is the first less the second. */
  between?: [number, number];
  /**
   * The app feeds it, and saved state goes by this number. Its `chip` is one past the last, its `mux`
   * only tells its unit, and `periodUs` is how often it is fed.
   */
  fed?: number;
  /** A rail or current with a period of its own. */
  periodUs?: number;
  /**
   * Units for one ADC count. A rail: 2 times its divider, left out when 2. A current: milliamps
   * at a gain of 1, which is 2000 / milliohms. A temperature: left out. With the file's `scale`,
   * any of them: the slope, which is negative if the value falls as the pin rises.
   */
  scale?: number;
  /** With the file's `scale`: the value at a count of 0. */
  offset?: number;
  /** For a current or a temperature that arrives as a voltage. */
  unit?: 'milliamps' | 'millicelsius';
  /** A rail below 0 V. Only the lines that are printed have its sign. */
  negative?: boolean;
  nominal?: number;
  /** A value below `under` or above `over` is out of limits. */
  under?: number;
  warnUnder?: number;
  warnOver?: number;
  over?: number;
  /**
   * Only with `trim`: the limits that follow the setpoint (1 under, 2 warnUnder, 4 warnOver,
   * 8 over). Such a limit is given in ten-thousandths of the setpoint: 5 % under is 9500.
   */
  relative?: number;
  /** How far back inside a limit the value must come to clear it. */
  hysteresis: number;
  trim?: TrimTable;
  /** The comparators that the rail's `trips` sets: 1 A, 2 B. With 4, even against the chip's use. */
  trips?: number;
  /** The `offBelow` that the file gives. Without it, a tenth of nominal counts as discharged. */
  offBelow?: number;
  /** Indexes into `channels`: the rails that must be up whenever this one is above its `offBelow`. */
  requires?: number[];
  /** Indexes into `outputs`: those of its step that switch this rail. Left out: all of them. */
  enable?: number[];
  /** Index into `channels`. A current's lower limits are judged only while that rail is up. */
  rail?: number;
  /** How long a fault must last before `onFault`. */
  faultDelayMs?: number;
  onFault?: ActionTable;
  /** An `output` or `vid` action with no retries, in force while a warning limit is passed. */
  onWarning?: ActionTable;
  onUnreadable?: ActionTable;
}

export interface OutputTable extends OptionalTable {
  name: string;
  /** Written as `Tables.title` is. */
  description?: string;
  /** Index into `chips`; left out for an ESP32 pin. */
  chip?: number;
  /** The bit of OUTPUT_CONTROL_BLOCK (0 GPIO2, 1 GPIO3, 2-5 HVOUT1-4), or the ESP32 pin. */
  line: number;
  activeLow?: boolean;
  /** An ESP32 pin outside the sequence: on until it is first set. */
  initiallyOn?: boolean;
}

export interface InputTable extends OptionalTable {
  name: string;
  /** Written as `Tables.title` is. */
  description?: string;
  /** Index into `chips`; left out for an ESP32 pin. */
  chip?: number;
  /** The number of the chip's GPIO (4-6, 8-10), or the ESP32 pin. */
  line: number;
  activeLow?: boolean;
  pull?: 'up' | 'down';
  /** As for a channel. `line` is the same number. */
  fed?: number;
  debounceUs: number;
  /** Active means fault. */
  onFault?: ActionTable;
  /** Only without `onFault`, on an input that exactly one step waits for: inactive means fault. */
  onLost?: ActionTable;
  onUnreadable?: ActionTable;
}

export interface StepTable {
  /** Indexes into `outputs`, `channels` and `inputs`. Each list may be empty. */
  outputs: number[];
  rails: number[];
  inputs: number[];
  /** Indexes into `channels`: currents to come within their limits. Each has a `rail` and an `under`. */
  currents?: number[];
  /** Time for the rails to come within their limits, and the inputs to turn active. */
  deadlineMs: number;
  /** A pause after that. */
  delayMs?: number;
  /** On the way down: time for the rails to fall, and a pause after that. */
  offDeadlineMs: number;
  offDelayMs?: number;
  /** The rails that require a rail of this step or of one above it. It stays on until they have discharged. */
  drains?: number[];
}

/** Steps that start and stop together. Its retries apply to a failed step. */
export interface DomainTable extends RetryTable {
  /** Left out for the one domain that the file's `sequence` stands for. */
  name?: string;
  steps: StepTable[];
  /** Power up at start without being asked. */
  automatic: boolean;
  /** Every domain that it needs, directly or through another. All come earlier in `domains`. */
  needs: number[];
  /** Index into `channels`: the rail that feeds it. */
  supply?: number;
  /** Indexes into `inputs`. */
  control?: number;
  button?: number;
}

export interface AppTable {
  /** A digest of the path of its file, which tells one app from another. */
  pathDigest?: string;
  /** The longest that one call into the app may take. */
  budgetUs: number;
  /** A digit for each pin, from 0: 1 if the microcontroller can drive it. */
  pins?: string;
}

export interface Tables {
  /** The board's name as a JSON string, quotes included, escaped to ASCII. */
  title: string;
  /** Eight hex digits that change with the tables, to tell which board file a device runs. */
  fingerprint: string;
  periodUs: number;
  /**
   * `settings` goes with chip settings and with `vid`, `outputs` with `power`, and `actions` with
   * whatever its actions need and with `power`.
   */
  features: FeatureName[];
  buses: BusTable[];
  chips: ChipTable[];
  /** In the file's order: rails, currents, temperatures, spreads. */
  channels: ChannelTable[];
  /**
   * The order of one sweep over the rails and currents, in two hex digits a channel index.
   * Neighbours are on different chips wherever possible, so that conversions overlap.
   */
  scan: string;
  /** A letter for each of those positions: `f` begins a frame, `p` a pass and `s` a step. Else `.`. */
  scanMarks: string;
  /** On a board with channels that have their own period: from one frame to the next. */
  frameUs?: number;
  outputs?: OutputTable[];
  inputs?: InputTable[];
  domains?: DomainTable[];
  app?: AppTable;
  /** The longest step, and the least overhead of a transfer, that the reaction times allow for. */
  assumed?: { stepUs: number; transferUs: number };
}
