/** What the server sends to the page. Times are milliseconds since 1970, by the server's clock. */
import type {
  ChannelLine,
  ChipLine,
  EventLine,
  LatchLine,
  ReadingLine,
  RecordLine,
} from '../../firmware/protocol/lines.js';

/** `busy`: the board answers, but has given no fresh readings, as during a long listing. */
export type LinkState = 'online' | 'busy' | 'silent' | 'disconnected';
export type Health = 'ok' | 'warning' | 'fault' | 'unknown';

export interface BoardSummary {
  /** The port, or `sim:` and the board file. */
  device: string;
  /** The board's own name, once it has told us. */
  name?: string;
  link: LinkState;
  health: Health;
}

export interface Overview {
  /** Differs each time the server starts. */
  run: string;
  control: boolean;
  boards: BoardSummary[];
}

/** A value, then the under and over limits that were in force. */
export type Sample = [number | null, number | null, number | null];

export interface Frame {
  number: number;
  atMs: number;
  /** In the order of `channels`. */
  samples: Sample[];
}

export interface Entry {
  id: number;
  /** Unknown for an earlier boot: the board has no calendar. */
  atMs?: number;
  line: EventLine | RecordLine;
}

export interface ChannelView extends ChannelLine {
  /** Only while the board is online. */
  reading?: ReadingLine;
}

export interface BoardView extends BoardSummary {
  nowMs: number;
  problem?: string;
  /** Changes with the board file; frames from before no longer match `channels`. */
  fingerprint?: string;
  version?: string;
  boot?: number;
  uptimeMs?: number;
  power?: string;
  latches: LatchLine[];
  chips: ChipLine[];
  channels: ChannelView[];
  /** Those after the one that the page named. */
  frames: Frame[];
  revision: number;
  /** Left out when the page has this revision already. */
  entries?: Entry[];
}

export interface Trace {
  name: string;
  /** One for each of `agoMs`, or only the last for a steady channel. */
  values: (number | null)[];
}

export interface Snapshot {
  agoMs: number[];
  traces: Trace[];
}

/** One monitored input in a fault record. */
export interface RecordedChannel {
  name: string;
  input: string;
  /** What its comparators say, in words. */
  meaning: string;
  outside: boolean;
}

export interface RecordView {
  entry: Entry;
  /** The bytes end as a written row does. Otherwise they have no meaning. */
  written: boolean;
  channels: RecordedChannel[];
  /** Rails whose comparators, as they are set, say nothing of under or over. */
  unjudged: number;
  /** The other signals, as name and value. */
  signals: [string, string][];
}

/** An alarm with the records taken at about the same time, or a record alone. */
export interface FaultView {
  alarm?: Entry;
  snapshot?: Snapshot;
  /** The board has been asked for the snapshot. */
  asked: boolean;
  records: RecordView[];
}
