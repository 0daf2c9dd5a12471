/** What the files of this folder share. */
import type { Hal, Pin } from '../../hal/hal.js';
import type { Settings } from '../config/settings.js';
import type { Journal } from '../journal/journal.js';
import { savedKey, type Stored } from '../journal/saved.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Outcome, PowerState } from '../protocol/lines.js';
import type { Tables } from '../protocol/tables.js';
import type { Scheduler, Task } from '../scheduler/scheduler.js';
import type { Vid } from '../vid/vid.js';

export interface Power {
  state: PowerState;
  wanted?: boolean;
  failed?: Outcome;
  lastFailure?: Outcome;
  stuck?: Outcome;
  task?: Task;
}

export interface Core {
  hal: Hal;
  tables: Tables;
  scheduler: Scheduler;
  journal: Journal;
  monitor: Monitor;
  settings?: Settings;
  vid?: Vid;
  pins: Pin[];
  pinsOn: boolean[];
  power?: Power;
  protectTask?: Task;
  heldBy?: (act: string, target?: number) => Outcome | undefined;
  latches?: () => { name: string; action: string }[];
  clear?: () => Outcome | undefined;
}

const AS_STORED = { encode: (value: Stored) => value, decode: (stored: Stored) => stored };

export function recall<Value>(core: Core, key: string): Value | undefined {
  return core.journal.recall(savedKey(key, AS_STORED)) as Value;
}

export function remember(core: Core, key: string, value?: Stored): void {
  core.journal.remember(savedKey(key, AS_STORED), value);
}
