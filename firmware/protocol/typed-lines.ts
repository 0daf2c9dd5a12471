/** The console's lines as users' TypeScript sees them: a union by `type`, and for events by `kind`. */
import type { EventKind } from './event-kinds.js';
import type { EventLine, InputLine, Line, PowerState, State } from './lines.js';

/** What an event of each kind is sure to carry. Any other field of an event is optional. */
type Certain<Kind> = Kind extends 'alarm'
  ? { name: string; state: 'under' | 'over' }
  : Kind extends 'warning' | 'clear'
    ? { name: string; state: State }
    : Kind extends 'input'
      ? { name: string; state: InputLine['state'] }
      : Kind extends 'power'
        ? { state: PowerState | 'failed' }
        : Kind extends 'chip' | 'output'
          ? { name: string; state: string }
          : Kind extends 'unreadable' | 'readable'
            ? { name: string }
            : unknown;

type Flat<Fields> = { [Key in keyof Fields]: Fields[Key] };

/** An event of one kind, or of any of several. */
export type EventOf<Kind extends EventKind = EventKind> = Kind extends EventKind
  ? Flat<EventLine & { kind: Kind } & Certain<Kind>>
  : never;

type Exact = Exclude<Line, EventLine> | EventOf;
type FieldOf<Member> = Member extends unknown ? keyof Member : never;
type ValueOf<Member, Field> = Member extends unknown ? Member[Field & keyof Member] : never;

/** The fields of the other types can be read too, so that a test need not look at `type` first. */
type WithOthers<Member> = Member extends unknown
  ? Flat<
      Member & {
        [Field in Exclude<FieldOf<Line>, keyof Member>]?: Field extends 'kind'
          ? undefined
          : ValueOf<Line, Field>;
      }
    >
  : never;

/** Any line. A field that no line has, or a `type` or `kind` that none has, does not compile. */
export type TypedLine = WithOthers<Exact>;

export type LineOf<Type extends Line['type']> = Extract<TypedLine, { type: Type }>;
