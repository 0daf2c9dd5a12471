/** Keeps our copy of a chip's configuration true, and notices when someone else changes it. */
import { BLOCK_BYTES, BLOCK_COUNT, blockStart, readBlock } from '../asc/blocks.js';
import { instruct, noteConfig, type Chip } from '../asc/chip.js';
import { clipCount } from '../asc/conversions.js';
import { INPUT_IMON1, READ_CFG_REG, TRIM1_P0_LO } from '../asc/registers.js';
import type { EventLog } from '../journal/journal.js';
import { toHex } from '../util/bytes.js';
import type { Channels } from './channels.js';
import type { Limits } from './limits.js';
import { hasShunt, inputOf } from './scale.js';

export interface Mirror {
  /** The routine look at one block, which allocates nothing unless it differs. True if it does not. */
  checkBlock(chip: Chip, block: number): boolean;
  /** The same for two registers of the first three blocks, which is quicker. */
  checkPair(chip: Chip, address: number): boolean;
  /** Adopts a block as the chip has it. True if it was as we thought. */
  adoptBlock(chip: Chip, block: number): boolean;
  /** The whole configuration has been read once, so from then on a difference is drift. */
  isKnown(chip: Chip): boolean;
  markKnown(chip: Chip): void;
  /** The chip has been taken out, so what is next found at its address is adopted as it is. */
  forget(chip: Chip): void;
}

export interface MirrorParts {
  channels: Channels;
  limits: Limits;
  events: EventLog;
  onDrift(chip: Chip): void;
}

/** Reports each current whose limit the ADC cannot reach at the chip's gain. */
export function reportRanges(channels: Channels, events: EventLog, chip: Chip): void {
  const own = channels.onChip(chip);
  for (let i = 0; i < own.length; i++) {
    const table = channels.tableOf(own[i]);
    if (!hasShunt(table) || table.over === undefined) continue;
    const top = channels.inUnits(own[i], clipCount(INPUT_IMON1));
    if (table.over >= top) {
      const message = 'the gain clips at ' + top + ' mA, below the limit; set a lower gain';
      events.report({ kind: 'range', name: table.name, state: 'clips', message });
    }
  }
}

/** In words, how registers that were just read differ from our copy; nothing if they do not. */
function describeChange(chip: Chip, start: number, bytes: Uint8Array): string | undefined {
  let changed = 0;
  let first = '';
  for (let i = 0; i < bytes.length; i++) {
    const was = chip.config[start + i];
    if (was !== bytes[i] && !changed++) {
      first = '0x' + toHex([start + i]) + ' from ' + toHex([was]) + ' to ' + toHex([bytes[i]]);
    }
  }
  return changed ? changed + ' register(s) changed, first ' + first : undefined;
}

export function createMirror(parts: MirrorParts): Mirror {
  /** A bit for each chip. */
  let known = 0;

  function isKnown(chip: Chip): boolean {
    return !!(known & (1 << chip.index));
  }

  function adoptBlock(chip: Chip, block: number): boolean {
    const bytes = readBlock(chip, READ_CFG_REG, block);
    if (!bytes) return false;
    const moving = parts.limits.moving();
    if (!block && moving >= 0 && parts.channels.chipOf(moving) === chip) {
      // The master copy of a setpoint in motion may lag behind the one we know.
      const at = TRIM1_P0_LO + 2 * inputOf(parts.channels.tableOf(moving));
      bytes[at] = chip.config[at];
      bytes[at + 1] = chip.config[at + 1];
    }
    const wasKnown = isKnown(chip);
    const message = wasKnown ? describeChange(chip, blockStart(block), bytes) : undefined;
    if (wasKnown && !message) return true;
    noteConfig(chip, blockStart(block), bytes);
    if (!wasKnown) return false;
    parts.events.report({ kind: 'drift', name: chip.table.name, state: 'changed', message });
    parts.onDrift(chip);
    return false;
  }

  function checkBlock(chip: Chip, block: number): boolean {
    const config = chip.config;
    const start = blockStart(block);
    const bytes = block === BLOCK_COUNT - 1 ? chip.buffers.in3 : chip.buffers.inBlock;
    if (!instruct(chip, READ_CFG_REG, start, bytes)) return false;
    let i = bytes.length;
    while (i-- && bytes[i] === config[start + i]);
    return i < 0 || adoptBlock(chip, block);
  }

  function checkPair(chip: Chip, address: number): boolean {
    const bytes = chip.buffers.in2;
    if (!instruct(chip, READ_CFG_REG, address, bytes)) return false;
    const same = bytes[0] === chip.config[address] && bytes[1] === chip.config[address + 1];
    return same || adoptBlock(chip, Math.floor(address / BLOCK_BYTES));
  }

  function markKnown(chip: Chip): void {
    if (!isKnown(chip)) reportRanges(parts.channels, parts.events, chip);
    known |= 1 << chip.index;
  }

  function forget(chip: Chip): void {
    known &= ~(1 << chip.index);
  }

  return { checkBlock, checkPair, adoptBlock, isKnown, markKnown, forget };
}
