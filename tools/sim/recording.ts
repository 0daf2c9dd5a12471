/** What a scope on every line of a simulated board would hold, and what the console said meanwhile. */
import type { EventLine } from '../../firmware/protocol/lines.js';
import type { Channel, Simulation, TypedLine } from '../../hal/sim/index.js';
import { MAX_POINTS, Slopes, Steps } from './trace.js';
import { channelsOf } from './words.js';

/** On the simulation's clock: when it happened, which is earlier than when its line came. */
export interface TimedEvent {
  us: number;
  /** Counts up from 0, in the order of the lines. */
  index: number;
  line: EventLine;
}

/** The kinds of event whose `state` is their channel's. */
const CHANNEL_EVENTS = ['alarm', 'warning', 'clear'];

/** The outputs of one step disagree for less than this while they are switched, chip after chip. */
const SWITCHING_US = 3000;

function follow(simulation: Simulation, channel: Channel): Slopes {
  const trace = new Slopes(channel.value);
  const turn = (): void => {
    const { nowUs } = simulation;
    const times = [nowUs, ...channel.cornersUs.filter((us) => us > nowUs)];
    trace.turn(times.map((us) => ({ us, value: channel.valueAt(us) })));
  };
  channel.watchers.push(turn);
  turn();
  return trace;
}

export class Recording {
  /** The truth, by name. */
  readonly channels = new Map<string, Slopes>();
  readonly outputs = new Map<string, Steps<boolean>>();
  readonly inputs = new Map<string, Steps<boolean>>();
  /** For each rail with several outputs: whether some are on and some off. */
  private readonly undecided = new Map<string, Steps<boolean>>();
  readonly events: TimedEvent[] = [];
  /** What was done to the board. */
  readonly deeds: { us: number; text: string }[] = [];
  /** How many events there have been. The oldest may have gone. */
  eventCount = 0;
  /** What the console last showed of each channel, and of `power` or `power DOMAIN`. */
  private readonly states = new Map<string, Steps<string>>();
  private newestSeq = -1;

  constructor(readonly simulation: Simulation) {
    const { board } = simulation;
    for (const { name } of channelsOf(board)) {
      this.channels.set(name, follow(simulation, simulation.channel(name)));
    }
    for (const { name } of board.outputs) {
      this.outputs.set(name, new Steps(simulation.outputIsOn(name)));
    }
    simulation.onSwitch((name, on) => this.outputs.get(name)?.set(simulation.nowUs, on));
    for (const [name, { outputs }] of simulation.schematic.rails) {
      if (outputs.length < 2) continue;
      const rail = simulation.rail(name);
      const trace = new Steps(rail.undecided);
      const look = (): void => trace.set(simulation.nowUs, rail.undecided);
      simulation.onSwitch(look);
      rail.watchers.push(look);
      this.undecided.set(name, trace);
    }
    for (const { name } of board.inputs) {
      const input = simulation.input(name);
      const trace = new Steps(input.active);
      input.watchers.push(() => trace.set(simulation.nowUs, input.active));
      this.inputs.set(name, trace);
    }
    simulation.onLine((line) => this.hear(line));
  }

  /** Everything is known from this time on. */
  get keptFromUs(): number {
    const traces = [...this.channels.values(), ...this.outputs.values(), ...this.inputs.values()];
    const eventsUs = this.events[0]?.index ? this.events[0].us : 0;
    return Math.max(eventsUs, ...traces.map(({ keptFromUs }) => keptFromUs));
  }

  reported(subject: string): Steps<string> {
    if (!this.states.has(subject)) this.states.set(subject, new Steps('unknown'));
    return this.states.get(subject)!;
  }

  /** Whether the board file leaves it open if a rail is switched on, and so what its voltage is. */
  isUndecided(rail: string, us: number): boolean {
    const trace = this.undecided.get(rail);
    return !!trace?.at(us) && trace.between(us - SWITCHING_US + 1, us).length === 0;
  }

  /** The times at which that may have changed. */
  undecidedChanges(rail: string, fromUs: number, toUs: number): number[] {
    const points = this.undecided.get(rail)?.between(fromUs - SWITCHING_US, toUs) ?? [];
    return points
      .map(({ us, value }) => (value ? us + SWITCHING_US : us))
      .filter((us) => us > fromUs && us <= toUs);
  }

  noteDeed(text: string): void {
    if (this.deeds.push({ us: this.simulation.nowUs, text }) > MAX_POINTS) this.deeds.shift();
  }

  private hear(line: TypedLine): void {
    const { type, name, state, command } = line;
    const show = (subject: string): void =>
      this.reported(subject).set(this.simulation.nowUs, String(state));
    if (type === 'event') this.hearEvent(line);
    else if (type === 'reading') show(String(name));
    else if (type === 'domain') show(`power ${String(name)}`);
    else if (type === 'done' && command === 'power' && state !== undefined) show('power');
  }

  private hearEvent(line: EventLine): void {
    const { nowUs, hal } = this.simulation;
    const { kind, name = '', state = '', domain } = line;
    // The rows of `events` look the same, but their numbers have been heard before.
    const liveOnly = line.repeat === true || line.stored === false;
    if (line.count !== undefined || (!liveOnly && line.seq <= this.newestSeq)) return;
    if (!liveOnly) this.newestSeq = line.seq;
    // An uptime is rounded down, so the end of its millisecond is the first that is not too early.
    const us = Math.min(nowUs, nowUs - hal.nowUs() + (line.uptimeMs + 1) * 1000);
    if (this.events.push({ us, index: this.eventCount++, line }) > MAX_POINTS) {
      this.events.splice(0, MAX_POINTS / 2);
    }
    if (CHANNEL_EVENTS.includes(kind)) this.reported(name).set(us, state);
    else if (kind === 'unreadable') this.reported(name).set(us, 'unknown');
    else if (kind === 'power' && state !== 'failed') {
      this.reported(domain === undefined ? 'power' : `power ${domain}`).set(us, state);
    }
  }
}
