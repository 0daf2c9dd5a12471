/** The line that ends each command's answer. */
import type { CalibrationFields } from './values.js';

/** What a command adds to its `done` line. With `error`, it failed. */
export interface Outcome extends CalibrationFields {
  error?: string;
  message?: string;
  /** `vid`, `margin`: the setpoint, the rail as measured, and when a margin ends. */
  millivolts?: number;
  measured?: number | null;
  expiresMs?: number;
  /** `power`: the state, why that is not `on`, and the steps that are on while `paused`. */
  state?: string;
  reason?: string;
  step?: number;
  /** `power`: the first rail at fault. */
  name?: string;
  /** Of a change: it was done, but is not in flash, so a restart may undo it. */
  stored?: false;
  /** `volatile` */
  raw?: string;
  /** `info` */
  product?: 'railkeeper';
  version?: string;
  board?: string;
  fingerprint?: string;
  unitId?: string;
  boot?: number;
  uptimeMs?: number;
  periodUs?: number;
  /** `info`: the tools add this when the firmware is too old to check its serial line. */
  unchecked?: true;
  /** `board`: how the file came to the unit. A `try` ends in `expiresMs`. A blank unit has `none`, in `stats` too. */
  origin?: 'flash' | 'apply' | 'try' | 'none';
  /** `apply plan`: the pages that storing the file would erase. `apply begin`: those that it did. */
  pagesToErase?: number;
  /** `stats` */
  sweeps?: number;
  sweepUs?: number;
  glitches?: number;
  dropped?: number;
  /** `ok`, `worn-out`, or `failing` from an entry that the flash did not take until one that it does. */
  journal?: string;
  lostEvents?: number;
  flashErrors?: number;
  flashErases?: number;
  erasedPages?: number;
  logErases?: number;
}

export interface DoneLine extends Outcome {
  type: 'done';
  command: string;
  ok: boolean;
}
