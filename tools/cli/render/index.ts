/** The view of each console command. */
import { jsonLine } from '../table.js';
import { calibrate } from './calibration.js';
import { config, doctor, tag, volatile } from './chip.js';
import { app, help, move, peaks, stats, time } from './control.js';
import { events, faults } from './journal.js';
import { clear, input, output, power } from './power.js';
import { info, status } from './readings.js';
import { snapshots } from './snapshots.js';
import type { View } from './view.js';

const VIEWS = new Map<string, View>(
  Object.entries({
    ...{ status, info, events, faults, snapshots, config, volatile, tag, doctor, calibrate },
    ...{ vid: move, margin: move, power, output, input, clear, peaks, stats, help, time, app },
  }),
);

/** For a command that an app adds, which has only a message, or one that only a later firmware has. */
const UNKNOWN: View = {
  blocks: ({ rows, done }) =>
    done.message && rows.length === 0 ? [done.message] : [...rows, done].map(jsonLine),
  fields: ['message'],
  records: (answer) => [answer.done],
};

export const viewOf = (command: string): View => VIEWS.get(command) ?? UNKNOWN;
