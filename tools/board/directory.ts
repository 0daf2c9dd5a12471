/** Looks up the things that a board file names, ignoring letter case. */
import { quote, type Place, type Report } from './problems.js';
import type { Located } from './shape.js';
import { suggest } from './suggest.js';

/** A suggestion compares a name with every other, so only this many are worked out. */
const MAX_SUGGESTIONS = 50;

export class Directory<T extends { name: string }> {
  private misses = 0;

  constructor(
    private readonly noun: string,
    readonly entries: T[],
    private readonly report: Report,
  ) {}

  /** The index of a name. An unknown one is reported; an unreadable one has been already. */
  find(name: string | undefined, place: Place): number | undefined {
    if (name === undefined) return undefined;
    const names = this.entries.map((entry) => entry.name);
    const index = names.findIndex((each) => each.toLowerCase() === name.toLowerCase());
    if (index >= 0) return index;
    const canSuggest = names.length > 0 && ++this.misses <= MAX_SUGGESTIONS;
    const remedy = canSuggest ? suggest(name, names) : `Add that ${this.noun} to the file.`;
    return this.report.error(place, `no ${this.noun} is named ${quote(name)}`, remedy);
  }

  /** The index that an entry's `key` refers to. With only one to choose from, it may be left out. */
  ownerOf<K extends string>(
    entry: NoInfer<Located<K> & { [P in K]?: string }>,
    key: K,
  ): number | undefined {
    if (entry.has(key)) return this.find(entry[key], entry.at(key));
    if (this.entries.length <= 1) return this.entries.length === 1 ? 0 : undefined;
    const names = this.entries.map((each) => each.name).join(', ');
    return this.report.error(entry.at(), `"${key}" is missing`, `Add it, with one of: ${names}.`);
  }
}

/** Things that only one part of the file may use: pins, addresses, inputs, names. */
export class Claims {
  private readonly owners = new Map<string, Place>();

  constructor(private readonly report: Report) {}

  claim(key: string, what: string, place: Place, remedy: string): void {
    const owner = this.owners.get(key);
    if (!owner) this.owners.set(key, place);
    else {
      const cause = `${what} is used twice: ${owner.path} on line ${owner.line} already has it`;
      this.report.error(place, cause, remedy);
    }
  }
}
