/** Every record that a chip stored reaches the journal, once and in order, before it is erased. */
import type { Chip, ConsoleLine } from '../../../hal/sim/index.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';

const RECORD = /"type":"record"[ -z]*?"chip":"(\w+)","raw":"(\w{14})"/g;
/** Pages that may be the spare, bad or just begun, beside the half that the records are due. */
const SLACK_PAGES = 1.5;
const FEWEST_PAGES = 2;

/**
 * How far a listing accounts for a chip's records, or -1 if it has one that is not theirs. Any of the
 * `oldest` may be missing: a page that was given up is still listed if its erase failed.
 */
function accounted(stored: string[], listed: ConsoleLine[], oldest: number): number {
  const skipping = (places: Set<number>): Set<number> => {
    for (const place of places) if (place < oldest) places.add(place + 1);
    return places;
  };
  let places = skipping(new Set([0]));
  for (const { raw, maybeDuplicate } of listed) {
    const next = new Set<number>();
    for (const place of places) {
      if (stored[place] === raw) next.add(place + 1);
      if (maybeDuplicate && stored.slice(0, place).includes(raw as string)) next.add(place);
    }
    places = skipping(next);
  }
  return Math.max(-1, ...places);
}

export function records(rig: Rig): Check {
  const { flash } = rig.sim;
  const chips = rig.sim.chips.filter((chip) => !chip.holdsTags);
  const erases = new Map(chips.map((chip) => [chip, chip.erases]));
  /** By chip: records in the pages that a full journal has given up. */
  const dropped = new Map<string, number>();
  /** Each counts once, however often its page is tried. */
  const givenUp = new Set<string>();
  /** The chips that were reset around an erase, when old rows cannot be told from new ones. */
  const doubtful = new Set<Chip>();
  const programming = new Set<Chip>();
  /** By chip: how many records the last listing accounted for. */
  const listed = new Map<Chip, number>();
  let droppedUs = -Infinity;

  function inFlash(from = 0, length = flash.bytes.length): RegExpExecArray[] {
    return [...Buffer.from(flash.bytes.buffer, from, length).toString('latin1').matchAll(RECORD)];
  }

  function checkStored(chip: Chip): void {
    const found = inFlash().filter(([, name]) => name === chip.name).length;
    const missing = chip.records.length - found - (dropped.get(chip.name) ?? 0);
    if (missing > 0) rig.fail('erase-before-store', `${chip.name} had ${missing} not in flash`);
  }

  function checkListing(chip: Chip, rows: ConsoleLine[]): void {
    const stored = chip.records.map(({ raw }) => raw);
    const own = rows.filter((row) => row.chip === chip.name);
    const count = accounted(stored, own, dropped.get(chip.name) ?? 0);
    listed.set(chip, count);
    if (count < 0) {
      const shown = own.map(({ raw, maybeDuplicate }) => `${raw}${maybeDuplicate ? '?' : ''}`);
      rig.fail('records', `${chip.name} stored [${stored}], and the journal has [${shown}]`);
    } else if (own.some((row) => row.maybeDuplicate)) {
      if (doubtful.has(chip)) rig.allow('marked duplicate');
      else rig.fail('records', `${chip.name} has a maybeDuplicate, and was not reset in an erase`);
    }
  }

  return {
    erasingPage(offset) {
      const lost = inFlash(offset, flash.pageBytes);
      if (!lost.length) return;
      const pages = flash.wear.filter(
        (_, page) => inFlash(page * flash.pageBytes, flash.pageBytes).length,
      ).length;
      // A page with nothing but torn entries may go at any time: the listing tells.
      if (pages < Math.max((flash.pageCount - flash.badPages.size) / 2 - SLACK_PAGES, FEWEST_PAGES))
        return;
      for (const [entry, name] of lost) {
        if (!givenUp.has(entry)) dropped.set(name, (dropped.get(name) ?? 0) + 1);
        givenUp.add(entry);
      }
      droppedUs = rig.nowUs;
      rig.allow('full journal');
    },
    transfer({ chip }) {
      if (chip.erases > erases.get(chip)!) {
        erases.set(chip, chip.erases);
        rig.count('log erases');
        checkStored(chip);
      }
      if (chip.programming) programming.add(chip);
      else if (programming.size) programming.delete(chip);
    },
    reset(chip) {
      if (programming.has(chip)) doubtful.add(chip);
    },
    ended({ words, rows, done, typedUs }) {
      // The ring may overtake a listing, which then has a gap.
      if (words.join(' ') !== 'faults' || !done?.ok || droppedUs > typedUs) return;
      // New records that come unasked meanwhile look like its rows, and have gaps if lines were dropped.
      if (rig.terminal.deafUs >= typedUs) return;
      // A new record may be both printed as it comes and listed, so `seq` tells them apart.
      const bySeq = new Map(rows.map((row) => [row.seq as number, row]));
      for (const row of rows) {
        if (JSON.stringify(bySeq.get(row.seq as number)) === JSON.stringify(row)) continue;
        rig.fail('seq', `two records have seq ${row.seq}`);
      }
      const ordered = [...bySeq].sort(([a], [b]) => a - b).map(([, row]) => row);
      for (const chip of chips) checkListing(chip, ordered);
    },
    unsettled() {
      const full = chips.find((chip) => chip.memory.full);
      if (full) return `the log of ${full.name} is full`;
      const chip = chips.find((each) => (listed.get(each) ?? 0) < each.records.length);
      const count = chip && `${listed.get(chip) ?? 0} of the ${chip.records.length}`;
      return chip && `the journal has ${count} records of ${chip.name}`;
    },
  };
}
