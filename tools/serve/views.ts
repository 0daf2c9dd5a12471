/** What the server sends to the page. Times are milliseconds since 1970, by the server's clock. */
import type {
  ChannelLine,
  ChipLine,
  DomainLine,
  DoneLine,
  EventLine,
  InputLine,
  LatchLine,
  OutputLine,
  ReadingLine,
  RecordLine,
} from '../../firmware/protocol/lines.js';
import type { RecordDetail } from '../evidence/records.js';
import type { Snapshot, SortedTraces } from '../evidence/snapshots.js';
import type { Trouble } from '../evidence/verdict.js';
import type { Tag } from '../report/html.js';
import type { Tone } from '../words/tones.js';

/** `busy`: the board answers, but has given no fresh readings, as during a long listing. */
export type LinkState = 'online' | 'busy' | 'silent' | 'disconnected';
export type Health = 'ok' | 'warning' | 'fault' | 'unknown';

export interface BoardSummary {
  /** The port, or `sim:` and the board file. */
  device: string;
  /** The board's own name, once it has told us. */
  name?: string;
  link: LinkState;
  /** Why it is not online. */
  problem?: string;
  health: Health;
  /** The gravest first. The overview has only the first few of `troubleCount`. */
  troubles: Trouble[];
  troubleCount: number;
  power?: string;
  domains: DomainLine[];
  lastFault?: Entry;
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
  /** Unknown for a boot in which no host gave the board the time, and for a record from before a start. */
  atMs?: number;
  line: EventLine | RecordLine;
  /** For a sign of trouble: the `id` of the entry with which its incident began. */
  incident?: number;
  /** For an alarm: the channels whose alarms the samples cannot put before or after it. */
  simultaneous?: string[];
}

export interface ReadingView extends ReadingLine {
  tone: Tone;
}

export interface ChannelView extends ChannelLine {
  /** Only while the board is online. */
  reading?: ReadingView;
}

export interface StepTime {
  domain?: string;
  step: number;
  direction: 'up' | 'down';
  tookMs: number;
}

/** A start or a stop of one domain. Its times are uptimes. */
export interface Run {
  boot: number;
  domain?: string;
  direction: StepTime['direction'];
  beganMs: number;
  steps: { step: number; name?: string; tookMs: number; switchedMs?: number; failed: boolean }[];
}

export interface InjectionView {
  name: string;
  does: string;
  /** One with no `choices` is typed in. */
  arguments: { word: string; choices?: string[] }[];
}

export interface BoardView extends BoardSummary {
  nowMs: number;
  /** Changes with the board file; frames from before no longer match `channels`. */
  fingerprint?: string;
  version?: string;
  /** Says so, if the firmware is too old to check its lines. */
  unchecked?: string;
  boot?: number;
  uptimeMs?: number;
  powerStep?: number;
  powerReason?: string;
  steps: StepTime[];
  runs: Run[];
  latches: LatchLine[];
  inputs: InputLine[];
  outputs: OutputLine[];
  chips: ChipLine[];
  channels: ChannelView[];
  /** Those after the one that the page named. */
  frames: Frame[];
  revision: number;
  /** Left out when the page has this revision already. */
  entries?: Entry[];
  /** For a simulated board, in the first answer only. */
  injections?: InjectionView[];
}

export interface RecordView extends RecordDetail {
  entry: Entry;
}

/** The facts of one incident, for a script. */
export interface FaultFacts {
  /** The alarm that was asked for, or else the incident's first sign that is an event. */
  alarm?: Entry;
  /** What came first, and what protection did, in words. */
  order?: string;
  response: string[];
  /** The samples before `alarm`. */
  snapshot?: Snapshot;
  sorted?: SortedTraces;
  /** The board has been asked for the snapshot. */
  asked: boolean;
  records: RecordView[];
}

/** One incident, as the page draws it. */
export interface FaultView extends FaultFacts {
  /** Its first sign, with the time at which it began. */
  start: Entry;
  title: string;
  body: Tag['children'];
}

export interface ActionReply extends DoneLine {
  /** For `clear`: the latches that it lifted. */
  cleared?: LatchLine[];
}
