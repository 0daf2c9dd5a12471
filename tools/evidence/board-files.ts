/** Which board file was in force in a boot. A file changes only with a restart, and a `board` event tells of it. */
import type { EventLine } from '../../firmware/protocol/lines.js';
import type { DeviceInfo } from '../device/protocol.js';

export interface FileInForce {
  /** Left out for a boot from before the journal's first word on the matter. */
  fingerprint?: string;
  /** It is the present one, and the journal has no change at all to go by. Espruino records none. */
  assumed?: true;
}

/** `journal` is oldest first. */
export function fileInForce(journal: EventLine[], boot: number, device: DeviceInfo): FileInForce {
  if (boot === device.boot) return { fingerprint: device.fingerprint };
  const changes = journal.filter(({ kind }) => kind === 'board');
  const next = changes.find((event) => event.boot > boot);
  const last = changes.findLast((event) => event.boot <= boot);
  if (next && boot >= (next.previousSince ?? Infinity)) return { fingerprint: next.previous };
  if (last && (last.boot === boot || !next)) return { fingerprint: last.fingerprint };
  return next ? {} : { fingerprint: device.fingerprint, assumed: true };
}
