/** Power domains: their steps, what feeds and switches them, and the order among them. */
import type { DomainTable, StepTable } from '../../firmware/protocol/tables.js';
import { Claims, Directory } from './directory.js';
import type { BoardFile, DomainEntry, SequenceEntry } from './file.js';
import { quote, type Place, type Report } from './problems.js';
import { compileStep, findGoodInput, type StepScope } from './steps.js';
import { retryTable, type Targets } from './targets.js';

export interface Domain {
  /** Empty for the domain that `sequence` stands for. */
  name: string;
  entry: SequenceEntry;
  table: DomainTable;
}

/** One domain cannot start before another has. */
interface Dependency {
  on: Domain;
  place: Place;
  /** Through `needs`, and not only because the other brings up its supply. */
  isNeeded: boolean;
}

/** The console would take `power off on` two ways. */
const CONSOLE_WORDS = ['on', 'off', 'step'];

export function holdsRail({ table }: Domain, rail: number): boolean {
  return table.steps.some((step) => step.rails.includes(rail));
}

/** The step brings up that rail, or waits for that current. */
export function stepHolds({ rails, currents = [] }: StepTable, channel: number): boolean {
  return rails.includes(channel) || currents.includes(channel);
}

export function titleOf({ name }: Domain): string {
  return name ? `domain ${name}` : 'the sequence';
}

function findSupply(
  entry: SequenceEntry,
  steps: DomainTable['steps'],
  scope: Targets,
): number | undefined {
  const { rails, report } = scope;
  const place = entry.at('supply');
  const index = rails.find(entry.supply, place);
  if (index === undefined) return undefined;
  const rail = rails.entries[index].entry;
  if (!rail.has('under') && !rail.has('tolerance')) {
    const cause = `rail ${rail.name} has no under limit, so its loss cannot be told`;
    report.error(place, cause, 'Give the rail one, such as under: 10 %.');
  }
  const upTo = steps.slice(0, steps.findIndex((step) => step.rails.includes(index)) + 1);
  if (upTo.some((step) => step.outputs.length > 0)) {
    const cause = `rail ${rail.name} comes up in step ${upTo.length}, which cannot run before the supply is there`;
    report.error(place, cause, 'Name the rail that feeds these steps.');
  }
  return index;
}

function compileDomain(name: string, entry: SequenceEntry, scope: StepScope): Domain {
  const steps = (entry.steps ?? []).map((step) => compileStep(step, scope));
  const control = findGoodInput(entry.control, entry.at('control'), scope);
  const button = findGoodInput(entry.button, entry.at('button'), scope);
  if (button !== undefined && button === control) {
    const cause = 'one input cannot be both the control and the button';
    scope.report.error(
      entry.at('button'),
      cause,
      'Keep control for a level, or button for presses.',
    );
  }
  const table = {
    name: name || undefined,
    steps,
    automatic: entry.automatic ?? true,
    needs: [],
    supply: findSupply(entry, steps, scope),
    control,
    button,
    ...retryTable(entry),
  };
  return { name, entry, table };
}

function dependenciesOf(domain: Domain, entry: DomainEntry, all: Directory<Domain>): Dependency[] {
  const place = entry.at('needs');
  const needed = (entry.needs ?? []).flatMap((name) => {
    const index = all.find(name, place);
    return index === undefined ? [] : [{ on: all.entries[index], place, isNeeded: true }];
  });
  const { supply } = domain.table;
  const feeding = all.entries
    .filter((other) => other !== domain && supply !== undefined && holdsRail(other, supply))
    .map((on) => ({ on, place: entry.at('supply'), isNeeded: false }));
  return [...needed, ...feeding];
}

/**
 * Puts each domain after those that it depends on, and otherwise keeps the file's order. Fills in
 * `needs`, with what is needed through another domain too.
 */
function sortDomains(graph: Map<Domain, Dependency[]>, report: Report): Domain[] {
  const sorted: Domain[] = [];
  const visit = (domain: Domain, waiting: Domain[]): void => {
    if (sorted.includes(domain)) return;
    const path = [...waiting, domain];
    const needs = new Set<number>();
    for (const { on, place, isNeeded } of graph.get(domain)!) {
      if (path.includes(on)) {
        const loop = [domain, ...path.slice(path.indexOf(on))].map(({ name }) => name);
        const cause = `the domains form a loop, so none can start: ${loop.join(' needs ')}`;
        report.error(place, cause, 'Remove one of these.');
        continue;
      }
      visit(on, path);
      if (isNeeded) for (const index of [...on.table.needs, sorted.indexOf(on)]) needs.add(index);
    }
    domain.table.needs = [...needs].sort((a, b) => a - b);
    sorted.push(domain);
  };
  for (const domain of graph.keys()) visit(domain, []);
  return sorted;
}

/** In the order of `Tables.domains`. `cycleMs` is the time from one sweep to the next. */
export function compileDomains(file: BoardFile, targets: Targets, cycleMs: number): Domain[] {
  const { report } = targets;
  const scope = { ...targets, claims: new Claims(report), cycleMs };
  const { sequence, domains: entries = [] } = file;
  if (sequence && entries.length > 0) {
    const cause = 'a sequence is short for one domain, and the file has domains too';
    report.error(file.at('sequence'), cause, 'Move it under "domains", with a name.');
  } else if (sequence) return [compileDomain('', sequence, scope)];

  for (const entry of entries.filter(({ name }) => CONSOLE_WORDS.includes(name.toLowerCase()))) {
    const cause = `${quote(entry.name)} is a word of the power command`;
    report.error(entry.at(), cause, 'Choose another name.');
  }
  const domains = entries.map((entry) => compileDomain(entry.name, entry, scope));
  const all = new Directory('domain', domains, report);
  const graph = new Map(domains.map((each, n) => [each, dependenciesOf(each, entries[n], all)]));
  return sortDomains(graph, report);
}
