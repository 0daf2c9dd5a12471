/** What `doctor`'s checks work with, and what they give. */
import type { Guard } from '../../config/guard.js';
import type { Harvester } from '../../faults/harvester.js';
import type { Journal, Memory } from '../../journal/journal.js';
import type { Monitor } from '../../monitor/monitor.js';
import type { CheckLine } from '../../protocol/lines.js';
import type { Tables } from '../../protocol/tables.js';
import type { Clock, Scheduler } from '../../scheduler/scheduler.js';

export interface DoctorParts {
  tables: Pick<Tables, 'buses' | 'outputs' | 'assumed'>;
  monitor: Monitor;
  guard: Guard;
  harvester: Harvester;
  memory: Memory;
  journal: Pick<Journal, 'reserve' | 'counters'>;
  scheduler: Pick<Scheduler, 'longestStep'>;
  clock: Clock;
  /** The rail is switched off, and has not discharged in its time. */
  isLeftLive(rail: number): boolean;
}

/** A `check` line, less the name of what was checked. */
export type Finding = Pick<CheckLine, 'check' | 'result' | 'message'>;

export function finding(check: string, result: CheckLine['result'], message: string): Finding {
  return { check, result, message };
}
