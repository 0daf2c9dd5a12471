/** A *guard* is one action of the board file with the channel or input that sets it off. */
import type { ActionTable } from '../../../firmware/protocol/tables.js';
import type { Temperature } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';
import { SENSOR_US } from '../truth/ability.js';
import { Channel } from '../truth/channel.js';
import type { Input } from '../truth/subject.js';
import type { Domain, Step } from './domains.js';

/** `lost` is a sensor with no reading. `supply` and `control` stop a domain, and are no fault. */
export type Cause = 'over' | 'under' | 'lost' | 'supply' | 'control';

const STOP: ActionTable = { act: 'power-down', retries: Infinity, retryDelayMs: 0 };
/** A chip that is late at a boot is given this long before its channels count as unreadable. */
const BOOT_GRACE_US = 1_000_000;

export class Guard {
  /** What `check` prints. */
  readonly boundUs: number | undefined;
  /** For a fault that has none, or is not the only one. */
  readonly patienceUs: number;
  readonly immediate: boolean;
  /** The step that brings its rail up, and that step's domain. */
  readonly step: Step | undefined;
  readonly home: Domain | undefined;
  private readonly sensor: Temperature | undefined;
  private lostUs = Infinity;
  private foundUs = 0;

  constructor(
    private readonly rig: Rig,
    readonly subject: Channel | Input,
    readonly cause: Cause,
    readonly action: ActionTable,
    /** The domains that it stops. */
    readonly stops: Domain[],
    domains: Domain[],
  ) {
    const channel = subject instanceof Channel ? subject : undefined;
    const holds = ({ rails }: Step): boolean => rails.includes(channel!);
    const printedMs = rig.board.reactions.find(({ name }) => name === subject.name)?.worstMs;
    const thermal = channel?.unit === 'millicelsius';
    this.home = domains.find(({ steps }) => steps.some(holds));
    this.step = this.home?.steps.find(holds);
    this.sensor = thermal ? rig.sim.temperature(subject.name) : undefined;
    this.boundUs = cause === 'over' || cause === 'under' ? 1000 * printedMs! : undefined;
    if (Number.isNaN(this.boundUs)) rig.fail('bound', `none is printed for ${subject.name}`);
    const waitUs =
      cause === 'lost'
        ? 1000 * (action.afterMs ?? 0) + SENSOR_US
        : subject instanceof Channel
          ? 0
          : subject.table.debounceUs;
    this.patienceUs = (this.boundUs ?? waitUs) + 2 * rig.ability.lookUs;
    this.immediate = action.pace ? action.pace === 'immediate' : cause === 'over' && !thermal;
  }

  get name(): string {
    return `${this.subject.name} (${this.cause})`;
  }

  /** The campaign has done something, at any time, that could set it off. */
  get provoked(): boolean {
    return !!(this.subject.harm || (this.cause === 'lost' && this.subject.blinded));
  }

  /** Since when its cause has been there for any sample to see, or Infinity. */
  get sinceUs(): number {
    if (this.cause === 'lost') return Math.max(this.lostUs, this.rig.bornUs + BOOT_GRACE_US);
    if (this.lostUs !== Infinity) return Infinity;
    const { over, under } = this.subject;
    return Math.max((this.cause === 'over' ? over : under).sinceUs, this.foundUs);
  }

  get thermal(): boolean {
    return !!this.sensor;
  }

  /** Since when its sensor has had no diode, or Infinity. */
  get blindSinceUs(): number {
    return this.lostUs;
  }

  tick(): void {
    if (!this.sensor || (this.sensor.diode === 'ok') === (this.lostUs === Infinity)) return;
    if (this.lostUs === Infinity) this.lostUs = this.rig.nowUs;
    else [this.lostUs, this.foundUs] = [Infinity, this.rig.nowUs + SENSOR_US];
  }
}

export function findGuards(rig: Rig, domains: Domain[]): Guard[] {
  const guards: Guard[] = [];
  for (const subject of [...rig.channels, ...rig.inputs]) {
    const add = (cause: Cause, action: ActionTable): void => {
      const stops = action.act === 'power-down' ? (domains[action.domain!]?.family ?? domains) : [];
      guards.push(new Guard(rig, subject, cause, action, stops, domains));
    };
    const { onFault, onUnreadable } = subject.table;
    const limits = subject instanceof Channel ? subject.table : { over: 1, under: undefined };
    if (onFault && limits.over !== undefined) add('over', onFault);
    if (onFault && limits.under !== undefined) add('under', onFault);
    if (onUnreadable) add('lost', onUnreadable);
  }
  for (const { supply, control, family } of domains) {
    if (supply) guards.push(new Guard(rig, supply, 'supply', STOP, family, domains));
    if (control) guards.push(new Guard(rig, control, 'control', STOP, family, domains));
  }
  return guards;
}
