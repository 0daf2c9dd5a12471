/** Which board file was in force in a boot. A file changes only with a restart, and a `board` event tells of it. */
import type { EventLine } from '../../firmware/protocol/lines.js';
import type { DeviceInfo } from '../device/protocol.js';

export interface FileInForce {
  fingerprint: string;
  /** It is the present one, and the journal has no change at all to go by. Espruino records none. */
  assumed?: true;
}

/** `journal` is oldest first. */
export function fileInForce(journal: EventLine[], boot: number, device: DeviceInfo): FileInForce {
  if (boot === device.boot) return { fingerprint: device.fingerprint };
  const changes = journal.filter(({ kind }) => kind === 'board');
  // The newer events are the less likely to have been given up for room.
  const fingerprint =
    changes.find((event) => event.boot > boot)?.previous ?? changes.at(-1)?.fingerprint;
  return fingerprint ? { fingerprint } : { fingerprint: device.fingerprint, assumed: true };
}
