/** Rewriting one tag row keeps the other fifteen, and what is read or called written is there. */
import { toHex } from '../../../hal/sim/hex.js';
import type { Chip } from '../../../hal/sim/index.js';
import type { Check, Command } from '../hooks.js';
import type { Rig } from '../rig.js';

const ROWS = [...Array(16).keys()];
const BLANK = '00000000000000';

function watchChip(rig: Rig, chip: Chip): Check {
  const image = (): string[] => ROWS.map((row) => toHex(chip.memory.row(row)));
  /** What the tags may be: more than one image while a rewrite has no known end. */
  let images = [image()];

  const isOurs = ({ words }: Command): boolean => words[0] === 'tag' && words[1] === chip.name;
  const isKnown = (rows: string[]): boolean => images.some((each) => `${each}` === `${rows}`);
  const edited = ([, , verb, row, raw]: string[]): string[][] =>
    images.map((old) => old.map((was, at) => (verb === 'erase' ? BLANK : at === +row ? raw : was)));

  return {
    ended(command) {
      const { words, rows, done } = command;
      if (!isOurs(command)) return;
      if (words[2] === 'read') {
        if (!done?.ok || isKnown(rows.map(({ raw }) => raw as string))) return;
        return rig.fail('tags', `${chip.name} is said to hold ${rows.map(({ raw }) => raw)}`);
      }
      images = done?.ok ? edited(words) : [...images, ...edited(words)];
      if (done?.ok && !isKnown(image())) {
        rig.fail('false-ok', `"${words.join(' ')}" is ok, and the chip holds ${image()}`);
      }
    },
    unsettled: () => (isKnown(image()) ? undefined : `the tags of ${chip.name} are ${image()}`),
  };
}

export function tags(rig: Rig): Check[] {
  return rig.sim.chips.filter((chip) => chip.holdsTags).map((chip) => watchChip(rig, chip));
}
