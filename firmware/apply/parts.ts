/** What the change of a board file works with. A blank unit has no tables, no monitor and no control. */
import type { Control } from '../control/model.js';
import type { Journal } from '../journal/journal.js';
import type { Monitor } from '../monitor/monitor.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import type { Store } from '../store/store.js';
import type { Vid } from '../vid/vid.js';

export interface ApplyParts {
  readonly store: Store;
  readonly scheduler: Scheduler;
  readonly journal: Journal;
  readonly monitor?: Monitor;
  readonly control?: Control;
  readonly vid?: Vid;
  /** Outputs of a file that this start has dropped, which nothing could switch off. */
  readonly leftOutputs: string[];
  /** Hands the console's output to the HAL. True if more is waiting. */
  flush(): boolean;
}
