/** Every invariant. ../README.md says what each allows, and why. */
import { Expected } from '../expected/expected.js';
import type { Rig } from '../rig.js';
import { alarms } from './alarms.js';
import { app } from './app.js';
import { bound } from './bound.js';
import { conduct } from './conduct.js';
import { configuration } from './configuration.js';
import { fallBacks } from './fall-backs.js';
import { files } from './files.js';
import { Promises } from './promises.js';
import { readings } from './readings.js';
import { recording } from './recording.js';
import { records } from './records.js';
import { setpoints } from './setpoints.js';
import { slots } from './slots.js';
import { starts } from './starts.js';
import { stops } from './stops.js';
import { switches } from './switches.js';
import { tags } from './tags.js';
import { warnings } from './warnings.js';

/** Call it once the board is as the firmware will find it, and before the firmware boots. */
export function addChecks(rig: Rig): Expected {
  const expected = new Expected(rig);
  const promises = new Promises(rig);
  const checks = [
    conduct(rig),
    setpoints(rig, expected),
    readings(rig),
    alarms(rig, promises),
    recording(rig),
    records(rig),
    tags(rig),
    configuration(rig, expected),
    promises.hooks,
    bound(rig, expected),
    starts(rig, expected, promises),
    stops(rig, expected),
    switches(rig, expected),
    fallBacks(rig, expected),
    warnings(rig, expected),
    slots(rig, expected),
    app(rig),
    files(rig, promises),
  ];
  rig.checks.push(...checks.flat());
  return expected;
}
