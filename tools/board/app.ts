/** The `app` key: the user's own TypeScript, and the pins that it may drive. */
import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { DEFAULT_APP_BUDGET_US } from '../../firmware/protocol/app.js';
import type { AppTable, Tables } from '../../firmware/protocol/tables.js';
import type { BoardApp, BoardFedChannel, BoardPart } from './board.js';
import type { Channel } from './channel.js';
import { isFed } from './fed.js';
import type { BoardFile } from './file.js';
import type { Input } from './inputs.js';
import { MCUS } from './mcus.js';
import type { Parts } from './parts.js';
import { drivablePins } from './pins.js';
import type { Place, Report } from './problems.js';
import type { Located } from './shape.js';

function entryOf({
  app,
}: BoardFile): { file?: string; budget?: number; simulate?: string } | undefined {
  return typeof app === 'string' ? { file: app } : app;
}

const pathOf = (given = ''): string => posix.normalize(given.replaceAll('\\', '/'));

type MayBeFitted = Located<'fitted'> & { fitted?: string };

/** Supervision of what the chips measure must not stop with the app, so none of it may rest on a fed value. */
function refuseRestingOnFed(parts: Parts, others: MayBeFitted[], report: Report): void {
  const { rails, currents, temperatures, spreads, inputs, domains } = parts;
  const fed = [...rails, ...inputs].filter(isFed).map(({ name }) => name.toLowerCase());
  function refuse(names: (string | undefined)[] | undefined, place: Place): void {
    const name = names?.find((each) => fed.includes(each?.toLowerCase() ?? ''));
    if (name === undefined) return;
    const cause = `the app feeds ${name}, and this must not depend on the app`;
    report.error(place, cause, 'Name something that a chip or a pin measures.');
  }
  const all = [...rails, ...currents, ...temperatures, ...spreads, ...inputs];
  for (const entry of [...all.map((each): MayBeFitted => each.entry), ...others])
    refuse([entry.fitted], entry.at('fitted'));
  for (const { entry } of rails) refuse(entry.requires, entry.at('requires'));
  for (const { entry } of spreads) refuse(entry.between, entry.at('between'));
  for (const { entry } of domains) refuse([entry.supply], entry.at('supply'));
  for (const { entry } of currents.filter((each) => !isFed(each)))
    refuse([entry.rail, entry.simulate?.rail], entry.at('rail'));
  for (const { entry } of inputs) refuse([entry.simulate?.follows], entry.at('simulate'));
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
  refuseRestingOnFed(parts, [...(file.chips ?? []), ...(file.outputs ?? [])], report);
  const app = entryOf(file);
  if (!app) return undefined;
  const pins = drivablePins(MCUS[file.mcu ?? 'esp32']);
  return {
    pathDigest: createHash('sha256').update(pathOf(app.file)).digest('hex').slice(0, 8),
    budgetUs: app.budget === undefined ? DEFAULT_APP_BUDGET_US : Math.round(app.budget * 1000),
    pins: Array.from({ length: pins.at(-1)! + 1 }, (_, pin) => +pins.includes(pin)).join(''),
  };
}

/** Only for a file with no problems. */
export function describeApp(file: BoardFile, parts: Parts, tables: Tables): BoardApp | undefined {
  if (!tables.app) return undefined;
  const partOf = ({ name, entry }: Channel | Input): BoardPart => {
    const { fitted } = [...tables.channels, ...(tables.inputs ?? [])].find(
      (it) => it.name === name,
    )!;
    const slots = fitted?.map((input) => parts.inputs[input].name);
    return { name, description: entry.description, fitted: slots };
  };
  const kinds = [
    [parts.rails, 'millivolts'],
    [parts.currents, 'milliamps'],
    [parts.temperatures, 'millicelsius'],
  ] as const;
  const channels = kinds.flatMap(([all, unit]) =>
    all.flatMap((channel): BoardFedChannel | [] => {
      if (!isFed(channel)) return [];
      const { nominal, under, over, periodUs } = channel.table!;
      return { ...partOf(channel), unit, periodMs: periodUs! / 1000, nominal, under, over };
    }),
  );
  return {
    file: pathOf(entryOf(file)!.file),
    simulate: entryOf(file)!.simulate?.replaceAll('\\', '/'),
    budgetMs: tables.app.budgetUs / 1000,
    channels,
    inputs: parts.inputs.filter(isFed).map(partOf),
  };
}
