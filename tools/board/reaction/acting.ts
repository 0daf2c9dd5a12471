/** The second half of a reaction time: from a confirmed cause to the first write of its action. */
import type { ActionTable, TrimTable } from '../../../firmware/protocol/tables.js';
import { MONITOR_BYTE, PRESENCE, reads, together, writes, type Costs } from './costs.js';
import type { Timeline } from './timeline.js';

/** The chip takes no configuration while it writes a fault record, and the firmware then waits to try again. */
const RECORD_AND_RETRY_US = 15_000 + 5000;

export class Acting {
  constructor(
    private readonly costs: Costs,
    private readonly timeline: Timeline,
  ) {}

  firstWriteUs({ act, target, level, domain }: ActionTable): number {
    const { stepUs, decisionUs } = this.costs.runtime;
    const decidedUs = stepUs + decisionUs;
    if (act === 'vid') return decidedUs + this.fallBackUs(target!);
    if (act === 'output') return decidedUs + this.switchUs([target!], !!level);
    // The domains that need this one go first, and each step has a write of its own.
    const domains = this.costs.tables.domains!;
    const switched = domains.map(({ steps }) =>
      steps.map(({ outputs }) => outputs).filter((outputs) => outputs.length > 0),
    );
    const first = domain ?? 0;
    const ahead = switched.filter(
      (_, index) => index > first && (domain === undefined || domains[index].needs.includes(first)),
    );
    const groups = [...ahead.flat(), ...switched[first].slice(-1)];
    const anyStepUs = Math.max(
      0,
      ...switched[first].map((outputs) => this.switchUs(outputs, false)),
    );
    return (
      decidedUs +
      Math.max(
        anyStepUs,
        groups.reduce((us, outputs) => us + this.switchUs(outputs, false), 0),
      )
    );
  }

  private switchUs(outputs: number[], on: boolean): number {
    const chips = new Set(
      outputs.flatMap((output) => this.costs.tables.outputs![output].chip ?? []),
    );
    const work = together(reads(2, 1), writes(3), on ? PRESENCE : [0, 0]);
    return [...chips].reduce((us, chip) => us + this.costs.on(chip, work), 0);
  }

  /** A move that has to be stopped, the checks, the wider window and the first setpoint. */
  private fallBackUs(rail: number): number {
    const { costs } = this;
    const { channels } = costs.tables;
    const { chip, trim } = channels[rail];
    const guarded = (...works: Parameters<typeof together>): number =>
      costs.guardUs(chip) + costs.on(chip, together(...works)) + costs.runtime.stepUs;
    const loadUs = guarded(MONITOR_BYTE, MONITOR_BYTE, writes(1));
    const hasWindow = (each?: TrimTable): boolean => !!(each?.ladderA || each?.ladderB);
    // A move on the same chip loads its own window before it stops.
    const stopUs = channels.some((each) => each.chip === chip && hasWindow(each.trim)) ? loadUs : 0;
    const windowUs = hasWindow(trim) ? guarded(writes(8), reads(2, 3, 2)) + loadUs : 0;
    const setpointUs = guarded(reads(3, 2, 2));
    const shutOutUs =
      RECORD_AND_RETRY_US +
      setpointUs +
      costs.on(chip, MONITOR_BYTE) +
      Math.max(costs.blockUs, this.timeline.stepUs);
    return guarded() + stopUs + windowUs + setpointUs + shutOutUs + 5 * costs.runtime.stepUs;
  }
}
