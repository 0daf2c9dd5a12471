/** Every invariant. docs/reliability.md says what each allows, and why. */
import { Plant } from '../power/plant.js';
import type { Rig } from '../rig.js';
import { alarms } from './alarms.js';
import { ceilings } from './ceilings.js';
import { conduct } from './conduct.js';
import { configuration } from './configuration.js';
import { discharge } from './discharge.js';
import { holding } from './holding.js';
import { order } from './order.js';
import { outputs } from './outputs.js';
import { owedAlarms } from './owed-alarms.js';
import { permission } from './permission.js';
import { Promises } from './promises.js';
import { reaction } from './reaction.js';
import { readings } from './readings.js';
import { recording } from './recording.js';
import { records } from './records.js';
import { setpoints } from './setpoints.js';
import { starts } from './starts.js';
import { tags } from './tags.js';

/** Call it once the board is as the firmware will find it, and before the firmware boots. */
export function addChecks(rig: Rig): Plant {
  const plant = new Plant(rig);
  const promises = new Promises(rig);
  // In the order in which one's findings excuse another's: a moved setpoint comes before its alarm.
  const checks = [
    conduct(rig),
    setpoints(rig, plant),
    plant.upkeep,
    outputs(rig, plant),
    readings(rig),
    alarms(rig),
    recording(rig),
    records(rig),
    tags(rig),
    configuration(rig),
    promises.hooks,
    reaction(rig, plant),
    owedAlarms(rig, promises),
    order(rig, plant, promises),
    holding(rig, plant),
    ceilings(rig, plant),
    starts(rig, plant),
  ];
  rig.checks.push(...checks.flat());
  permission(rig, plant);
  discharge(rig, plant, promises);
  return plant;
}
