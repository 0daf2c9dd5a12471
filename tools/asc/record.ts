/** Turns the seven bytes of a fault record into named signals, and into a verdict on each rail. */
import { toBytes, type Bytes } from './bytes.js';
import { hex } from './quantity.js';

export const RECORD_BYTES = 7;

export interface Signal {
  /** As in Table 14: `VMON1A`, `GPIO2`, `AGOOD`. The internal sensor's are `TMONINTA` and `B`. */
  name: string;
  high: boolean;
  /** Tables 14 and 78 disagree on which current monitor this bit belongs to. */
  uncertain: boolean;
}

/** What the console's `channel` row says about an input. */
export interface RecordChannel {
  name: string;
  input: string;
  window?: boolean;
  tripA?: number;
  tripB?: number;
  nominal?: number;
  trimMin?: number;
  /** For a channel with a `scale`: its value with 0 V at the pin, and with 1 V. */
  pinScale?: [number, number];
}

export type Verdict = 'under' | 'in window' | 'over' | 'unknown';

export interface RailVerdict {
  name: string;
  input: string;
  verdict: Verdict;
  /** The rail's two bits. */
  a: boolean;
  b: boolean;
  /** Why the verdict is `unknown`. */
  reason?: string;
}

export interface DecodedRecord {
  raw: string;
  /** A written row ends in binary 101 and an erased one is all zeros. Others have no meaning. */
  state: 'written' | 'erased' | 'invalid';
  /** The eight bits that the FPGA design supplies. */
  userByte: number;
  /** Empty unless the row is written. */
  signals: Signal[];
  /** One for each of the given channels that is on VMON1-9 or HVMON. */
  rails: RailVerdict[];
}

/** Bytes 1 to 6 of Table 14, from bit 7 down. A dash is a bit with no signal. */
const LAYOUT = [
  'AGOOD GPIO10 GPIO9 GPIO8 - GPIO6 GPIO5 GPIO4',
  'GPIO3 GPIO2 GPIO1 HVOUT4 HVOUT3 HVOUT2 HVOUT1 IMON1B',
  'IMON1A HIMONB HIMONA HVMONB HVMONA VMON9B VMON9A VMON8B',
  'VMON8A VMON7B VMON7A VMON6B VMON6A VMON5B VMON5A VMON4B',
  'VMON4A VMON3B VMON3A VMON2B VMON2A VMON1B VMON1A TMON2B',
  'TMON2A TMON1B TMON1A TMONINTB TMONINTA - - -',
].flatMap((row) => row.split(' '));

const WRITTEN_MARK = 0b101;

/** One code trips up to 1.3 % higher rising than falling, and that is no window. */
const SAME_CODE_RATIO = 1.015;

function signalsOf(bytes: Uint8Array): Signal[] {
  return LAYOUT.map((name, index) => ({
    name,
    high: (bytes[1 + (index >> 3)] & (0x80 >> (index & 7))) !== 0,
    uncertain: name.includes('IMON'),
  })).filter((signal) => signal.name !== '-');
}

/** The voltage at the pin, for a value of the channel. With no scale the two differ only by a factor. */
function atPin({ pinScale }: RecordChannel, value: number): number {
  return pinScale ? (1000 * (value - pinScale[0])) / (pinScale[1] - pinScale[0]) : value;
}

/** The channel is under its limits, by size, when its pin is high. */
function isInverted({ pinScale, nominal = 0 }: RecordChannel): boolean {
  return !!pinScale && pinScale[1] < pinScale[0] !== nominal < 0;
}

/** A value is past the trip point on one side of the channel's window. False if that is not known. */
export function isPastTrip(channel: RecordChannel, value: number, side: 'under' | 'over'): boolean {
  const [pin, a, b] = [value, channel.tripA, channel.tripB].map((each = NaN) =>
    atPin(channel, each),
  );
  return (side === 'under') === isInverted(channel) ? pin > a : pin < b;
}

/** Why the two bits cannot be read as a window around the rail, if they cannot. */
function doubtOf(channel: RecordChannel, a: boolean, b: boolean): string | undefined {
  const [tripA, tripB, nominal] = [channel.tripA, channel.tripB, channel.nominal].map((value) =>
    value === undefined ? undefined : atPin(channel, value),
  );
  if (tripA === undefined || tripB === undefined) return 'the trip points are not known';
  if (tripB * SAME_CODE_RATIO >= tripA) return 'comparator B is not set below A';
  // The window of a trimmed rail may have followed it away from nominal.
  const isFixed = nominal !== undefined && channel.trimMin === undefined;
  if (isFixed && (nominal <= tripB || nominal >= tripA)) {
    return 'the trip points are not either side of nominal';
  }
  if (a && !b) return 'A is high and B is low, which these trip points cannot give';
  if (b && channel.window === undefined) return 'the window mode is not known';
  return undefined;
}

/** Table 2. In window mode, A is high inside the window; otherwise it is high above it. */
function judge(channel: RecordChannel, a: boolean, b: boolean): RailVerdict {
  const rail = { name: channel.name, input: channel.input, a, b };
  const reason = doubtOf(channel, a, b);
  if (reason) return { ...rail, verdict: 'unknown', reason };
  if (b && a === channel.window) return { ...rail, verdict: 'in window' };
  return { ...rail, verdict: b === isInverted(channel) ? 'under' : 'over' };
}

/** `channels` are those of the chip that made the record, with the comparators as it had them. */
export function decodeRecord(raw: Bytes, channels: readonly RecordChannel[] = []): DecodedRecord {
  const bytes = toBytes(raw);
  if (bytes.length !== RECORD_BYTES) {
    throw new Error(`A fault record has ${RECORD_BYTES} bytes, and this has ${bytes.length}`);
  }
  const common = { raw: Array.from(bytes, (byte) => hex(byte, 2)).join(''), userByte: bytes[0] };
  if ((bytes[RECORD_BYTES - 1] & 0b111) !== WRITTEN_MARK) {
    const state = bytes.every((byte) => byte === 0) ? 'erased' : 'invalid';
    return { ...common, state, signals: [], rails: [] };
  }
  const signals = signalsOf(bytes);
  const isHigh = (name: string): boolean => signals.some((each) => each.name === name && each.high);
  const rails = channels
    .filter((channel) => /^(VMON[1-9]|HVMON)$/.test(channel.input))
    .map((channel) => judge(channel, isHigh(`${channel.input}A`), isHigh(`${channel.input}B`)));
  return { ...common, state: 'written', signals, rails };
}
