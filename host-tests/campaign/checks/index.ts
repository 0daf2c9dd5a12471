/** Every invariant. docs/reliability.md says what each allows, and why. */
import type { Rig } from '../rig.js';
import { alarms } from './alarms.js';
import { conduct } from './conduct.js';
import { configuration } from './configuration.js';
import { outputs } from './outputs.js';
import { readings } from './readings.js';
import { recording } from './recording.js';
import { records } from './records.js';
import { setpoints } from './setpoints.js';
import { tags } from './tags.js';

/** In the order in which one's findings excuse another's: a moved setpoint comes before its alarm. */
const CHECKS = [
  conduct,
  setpoints,
  outputs,
  readings,
  alarms,
  recording,
  records,
  tags,
  configuration,
];

/** Call it once the board is as the firmware will find it, and before the firmware boots. */
export function addChecks(rig: Rig): void {
  rig.checks.push(...CHECKS.flatMap((make) => make(rig)));
}
