/** The `app` key: the user's own TypeScript, and the pins that it may drive. */
import { posix } from 'node:path';
import { DEFAULT_APP_BUDGET_US } from '../../firmware/protocol/app.js';
import type { AppTable, Tables } from '../../firmware/protocol/tables.js';
import type { BoardApp, BoardFedChannel } from './board.js';
import { isFed } from './fed.js';
import type { BoardFile } from './file.js';
import { MCUS } from './mcus.js';
import type { Parts } from './parts.js';
import { drivablePins } from './pins.js';
import type { Report } from './problems.js';

function entryOf({ app }: BoardFile): { file?: string; budget?: number } | undefined {
  return typeof app === 'string' ? { file: app } : app;
}

export function compileApp(file: BoardFile, parts: Parts, report: Report): AppTable | undefined {
  const { rails, currents, temperatures, inputs } = parts;
  const fed = [...rails, ...currents, ...temperatures, ...inputs].filter(isFed);
  for (const { entry } of file.has('app') ? [] : fed) {
    const remedy = 'Add one, such as app: { file: app.ts }.';
    report.error(entry.at('input'), 'the board has no app to feed this', remedy);
  }
  for (const { name, entry } of fed) {
    if (!entry.has('onFault') || entry.has('onUnreadable')) continue;
    const cause = `if the app stops, nothing watches ${name} and nothing acts`;
    report.note(entry.at(), cause, 'Add onUnreadable.');
  }
  const app = entryOf(file);
  if (!app) return undefined;
  return {
    budgetUs: app.budget === undefined ? DEFAULT_APP_BUDGET_US : Math.round(app.budget * 1000),
    pins: drivablePins(MCUS[file.mcu ?? 'esp32']),
  };
}

/** Only for a file with no problems. */
export function describeApp(file: BoardFile, parts: Parts, tables: Tables): BoardApp | undefined {
  if (!tables.app) return undefined;
  const kinds = [
    [parts.rails, 'millivolts'],
    [parts.currents, 'milliamps'],
    [parts.temperatures, 'millicelsius'],
  ] as const;
  const channels = kinds.flatMap(([all, unit]) =>
    all.flatMap((channel): BoardFedChannel | [] => {
      if (!isFed(channel)) return [];
      const { name, entry, table } = channel;
      const { nominal, under, over } = table!;
      const periodMs = table!.periodUs! / 1000;
      return { name, description: entry.description, unit, periodMs, nominal, under, over };
    }),
  );
  return {
    file: posix.normalize(entryOf(file)!.file!.replaceAll('\\', '/')),
    budgetMs: tables.app.budgetUs / 1000,
    channels,
    inputs: parts.inputs
      .filter(isFed)
      .map(({ name, entry: { description } }) => ({ name, description })),
  };
}
