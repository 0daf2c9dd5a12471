/**
 * `railkeeper/app`: all that the user's own TypeScript sees of the board. A public interface, whose
 * names the bundler leaves as they are. docs/guides/app.md is its manual.
 */
import type { BusStatus } from '../../hal/hal.js';
import type { EventKind } from '../protocol/event-kinds.js';
import type { DoneLine, ReadingLine } from '../protocol/lines.js';
import type { EventOf } from '../protocol/typed-lines.js';

export type { BusStatus, DoneLine, EventKind, ReadingLine };

/** `railkeeper check` adds one board's names to this. Until then, any text passes for a name. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface BoardNames {}

type Names<Key extends string> = Key extends keyof BoardNames ? BoardNames[Key] : string;

export type ChannelName = Names<'channel'>;
export type InputName = Names<'input'>;
export type OutputName = Names<'output'>;
export type ChipName = Names<'chip'>;
export type BusName = Names<'bus'>;
/** The channels and the inputs that have `input: app`. */
export type FedChannelName = Names<'fedChannel'>;
export type FedInputName = Names<'fedInput'>;

/** What the `name` of an event of each kind is the name of. */
type NameIn<Kind> = Kind extends 'alarm' | 'warning' | 'clear' | 'unreadable' | 'readable' | 'vid'
  ? ChannelName
  : Kind extends 'action' | 'latch' | 'unlatch' | 'retry' | 'forgiven'
    ? ChannelName | InputName | OutputName | ChipName
    : Kind extends 'input'
      ? InputName
      : Kind extends 'output'
        ? OutputName
        : Kind extends 'chip'
          ? ChipName
          : string;

export type AppEvent<Kind extends EventKind = EventKind> = Kind extends EventKind
  ? EventOf<Kind> & { name?: NameIn<Kind> }
  : never;

/** Ends a timer or a listener. A second call does nothing. */
export type Cancel = () => void;

/** Another part on one of the board's buses. The status is 2 while another master has the bus. */
export interface I2cPart {
  write(bytes: Uint8Array): BusStatus;
  /** Write, repeated start, then fill all of `into`. */
  writeRead(bytes: Uint8Array, into: Uint8Array): BusStatus;
}

export interface PwmOptions {
  hz: number;
  /** The duty in percent at the start, and whenever the app stops or throws. */
  safe: number;
}

export interface PwmOutput {
  write(percent: number): void;
}

export interface AppBoard {
  /** A channel's reading, as `status` gives it. */
  read(name: ChannelName): ReadingLine;
  /** Whether an input is active; `undefined` while that is not known. */
  input(name: InputName): boolean | undefined;
  every(ms: number, run: () => void): Cancel;
  after(ms: number, run: () => void): Cancel;
  on<Kind extends EventKind>(kind: Kind, listener: (event: AppEvent<Kind>) => void): Cancel;
  /** Runs a console command, under the same checks as a person's. */
  run(command: string, done?: (line: DoneLine) => void): void;
  /** One sample of a channel, in millivolts, milliamps or millicelsius; or the state of an input. */
  feed<Name extends FedChannelName | FedInputName>(name: Name, value: FedValue<Name>): void;
  i2c(bus: BusName, address: number): I2cPart;
  pwm(pin: number, options: PwmOptions): PwmOutput;
  /** Adds a console command. Its handler takes the words after the name, and returns the message. */
  command(name: string, handler: (words: string[]) => string | void): void;
  /** Stores and prints an `app` event. */
  report(message: string): void;
}

export type FedValue<Name> =
  | (Name extends FedChannelName ? number : never)
  | (Name extends FedInputName ? boolean : never)
  | undefined;

/** Called at each start of the app. It sets up timers, listeners and commands, and returns. */
export type App = (board: AppBoard) => void;
