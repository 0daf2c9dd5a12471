/** The view of each console command. */
import { jsonLine } from '../table.js';
import { config, doctor, tag, volatile } from './chip.js';
import { clear, help, move, output, peaks, power, stats } from './control.js';
import { events, faults, snapshots } from './journal.js';
import { info, status } from './readings.js';
import type { View } from './view.js';

const VIEWS = new Map<string, View>(
  Object.entries({
    ...{ status, info, events, faults, snapshots, config, volatile, tag, doctor },
    ...{ vid: move, margin: move, power, output, clear, peaks, stats, help },
  }),
);

/** For a command that a later firmware has and this tool does not know. */
const UNKNOWN: View = { blocks: ({ rows, done }) => [...rows, done].map(jsonLine), fields: [] };

export const viewOf = (command: string): View => VIEWS.get(command) ?? UNKNOWN;
