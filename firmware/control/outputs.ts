/** Drives every output to the level that was decided, and keeps it there. It decides nothing itself. */
import type { Hal, Pin } from '../../hal/hal.js';
import type { Chip } from '../asc/chip.js';
import type { Edit } from '../config/writes.js';
import type { Monitor } from '../monitor/monitor.js';
import { POSTPONED } from '../protocol/outcome.js';
import {
  isNewlyRouted,
  isOutdated,
  observe,
  prepareRouting,
  problemOf,
  wantedBits,
  write,
  type Bank,
  type Line,
} from './bank.js';
import type { OutputFacts } from './decide/facts.js';
import type { Plan } from './decide/plan.js';
import type { OutputWant } from './decide/wants.js';

const WRITE_TRIES = 3;

export interface Outputs {
  /** By output. */
  facts: OutputFacts[];
  /** Reads the chips that have come or gone, or with `all` every one. True if anything is not as it was. */
  observe(all: boolean): boolean;
  /** Switches off first, last step first, and then on. False if another master has put some of it off. */
  drive(wants: OutputWant[]): boolean;
  /** These edits are about to be written to the chip's configuration. */
  prepareRouting(chip: Chip, edits: Edit[]): void;
}

export interface OutputParts {
  hal: Pick<Hal, 'openPin' | 'drivenLevel'>;
  plan: Plan;
  monitor: Pick<Monitor, 'chips' | 'presence' | 'service' | 'makeBringUpUrgent'>;
}

/** The lines that switch together, in the order in which they go off. */
function groupsOf(plan: Plan, lines: Line[]): Line[][] {
  const groups: Line[][] = [];
  plan.domains.forEach((domain) =>
    domain.steps.forEach((step) => groups.unshift(step.outputs.map((output) => lines[output]))),
  );
  lines.forEach((line, index) => plan.owners[index] < 0 && groups.unshift([line]));
  return groups;
}

export function createOutputs(parts: OutputParts): Outputs {
  const { presence, service } = parts.monitor;
  const lines = parts.plan.outputs.map((table): Line => ({ table, facts: {} }));
  const groups = groupsOf(parts.plan, lines);
  const banks = parts.monitor.chips
    .map((chip): Bank => ({
      chip,
      lines: lines.filter((line) => line.table.chip === chip.index),
      bits: -1,
      epoch: -1,
    }))
    .filter((bank) => bank.lines.length > 0);
  /** By ESP32 pin number. Each is opened when it first has a level. */
  const pins: Pin[] = [];
  /** A write has changed a level since the last `observe`, so the decision has yet to see that. */
  let switched = false;

  lines.forEach(({ table, facts }) => {
    const hal = parts.hal;
    if (table.chip !== undefined || !hal.drivenLevel) return;
    const high = hal.drivenLevel(table.line);
    if (high === undefined) return;
    pins[table.line] = hal.openPin(table.line, high);
    facts.isOn = high === !table.activeLow;
    facts.stayedDriven = true;
  });

  function drivePin(line: Line, level: boolean): void {
    const number = line.table.line;
    const high = level === !line.table.activeLow;
    if (line.table.chip !== undefined || line.wanted !== level || line.facts.isOn === level) return;
    if (pins[number]) pins[number].write(high);
    else pins[number] = parts.hal.openPin(number, high);
    line.facts.isOn = level;
    switched = true;
  }

  function awaitsCut(bank: Bank): boolean {
    return service.isUntried(bank.chip) && bank.lines.some((line) => line.wanted === false);
  }

  function drive(wants: OutputWant[]): boolean {
    /** The banks that have been written in this round, and those whose bus is taken. */
    let written: Bank[] = [];
    const shut: Bank[] = [];

    /** A bus that is taken must not hold up the pins, or the other bus. */
    function unlessShut(bank: Bank, work: () => void): void {
      try {
        if (shut.indexOf(bank) < 0) work();
      } catch (error) {
        if (error !== POSTPONED) throw error;
        shut.push(bank);
      }
    }

    function driveGroup(group: Line[], level: boolean): void {
      group.forEach((line) => drivePin(line, level));
      banks.forEach((bank) => {
        const known = bank.chip.inService && bank.epoch === bank.chip.epoch && bank.bits >= 0;
        if (!known || wantedBits(bank, group, level) === bank.bits) return;
        unlessShut(bank, () => write(bank, group, level, written.indexOf(bank) >= 0, presence));
        if (written.indexOf(bank) < 0) written.push(bank);
      });
    }

    lines.forEach((line, index) => {
      line.wanted = wants[index].isOn;
      line.facts.dropped = false;
    });
    // A cut cannot reach a chip that has yet to be tried after a restart, and does not wait for it.
    if (banks.some(awaitsCut)) parts.monitor.makeBringUpUrgent();
    for (let round = 0; round < WRITE_TRIES && (!round || written.length); round++) {
      written = [];
      for (let at = 0; at < groups.length; at++) driveGroup(groups[at], false);
      for (let at = groups.length - 1; at >= 0; at--) driveGroup(groups[at], true);
      written.forEach((bank) =>
        unlessShut(bank, () => (switched = observe(bank, presence) || switched)),
      );
    }
    banks.forEach((bank) => {
      const waiting =
        shut.indexOf(bank) >= 0 ||
        (bank.chip.inService ? isOutdated(bank) : service.isUntried(bank.chip));
      if (!bank.chip.inService) observe(bank, presence);
      bank.lines.forEach(
        (line) => (line.facts.problem = waiting ? undefined : problemOf(bank, line)),
      );
    });
    return !shut.length && !banks.some((bank) => bank.unread);
  }

  return {
    facts: lines.map((line) => line.facts),
    observe(all) {
      let changed = switched;
      switched = false;
      for (let i = 0, bank; (bank = banks[i]); i++) {
        if (!all && !isOutdated(bank) && bank.bits >= 0) continue;
        const bits = bank.bits;
        try {
          changed = observe(bank, presence) || bank.bits !== bits || isNewlyRouted(bank) || changed;
        } catch (error) {
          if (error !== POSTPONED) throw error;
        }
      }
      return changed;
    },
    drive,
    prepareRouting(chip, edits) {
      banks.forEach((bank) => bank.chip === chip && prepareRouting(bank, edits));
    },
  };
}
