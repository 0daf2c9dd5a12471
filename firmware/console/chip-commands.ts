/** `config`, `volatile` and `tag`. */
import { BLOCK_COUNT, blockStart, readBlock, readEeprom } from '../asc/blocks.js';
import type { Chip } from '../asc/chip.js';
import {
  BLANK_ROW,
  CONFIG_BYTES,
  READ_CFG_EEPROM,
  READ_CFG_REG,
  ROW_COUNT,
  ROW_DIGITS,
  UES0,
  UT_EN,
  WRITEPROTECT_USERTAG,
} from '../asc/registers.js';
import { changeTags, readTags, readVolatile, type InspectParts } from '../faults/inspect.js';
import type { Monitor } from '../monitor/monitor.js';
import { outOfService } from '../monitor/service.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { toHex } from '../util/bytes.js';
import { findName, isWord, madeOf, parseWhole, usage } from './parse.js';
import type { Port } from './port.js';
import type { Answer } from './session.js';

const UES_BYTES = 8;
const TAG_USAGE = 'tag CHIP [read | write ROW HEX | erase]';

interface Parts extends InspectParts {
  monitor: Pick<Monitor, 'chips'>;
  port: Port;
}

/** Reads a block a step, of the registers and of the EEPROM by turns. Writing each out takes a step too. */
function showConfig(port: Port, chip: Chip): Answer {
  const live = new Uint8Array(CONFIG_BYTES);
  const eeprom = new Uint8Array(WRITEPROTECT_USERTAG + 1);
  /** The signature, the registers and the EEPROM, in hex. */
  const texts: string[] = [];
  let turn = 0;
  return function (): number | Outcome {
    if (turn < 2 * BLOCK_COUNT) {
      const block = readBlock(chip, turn & 1 ? READ_CFG_EEPROM : READ_CFG_REG, turn >> 1);
      if (!block) return outOfService(chip);
      (turn & 1 ? eeprom : live).set(block, blockStart(turn++ >> 1));
      eeprom[WRITEPROTECT_USERTAG] = chip.mode;
      return AT_ONCE;
    }
    const bytes = texts.length
      ? texts.length > 1
        ? eeprom
        : live
      : readEeprom(chip, UES0, UES_BYTES);
    if (!bytes) return outOfService(chip);
    if (texts.push(toHex(bytes)) < 3) return AT_ONCE;
    const [signature, liveText, eepromText] = texts;
    port.answer({
      type: 'config',
      chip: chip.table.name,
      live: liveText,
      eeprom: eepromText,
      signature,
    });
    return {};
  };
}

function listTags(parts: Parts, chip: Chip): Answer {
  const name = chip.table.name;
  let row = 0;
  return readTags(parts, chip, function (image, unwritten): number | Outcome {
    parts.port.answer({
      type: 'tag',
      chip: name,
      row,
      raw: image.substr(row * ROW_DIGITS, ROW_DIGITS),
    });
    if (++row < ROW_COUNT) return AT_ONCE;
    return unwritten
      ? refusal('not-written', 'these rows are in the journal, not yet in ' + name)
      : {};
  });
}

function tagCommand(parts: Parts, chip: Chip, words: string[]): Answer {
  if (words.length === 2 || (words.length === 3 && isWord(words[2], 'read')))
    return listTags(parts, chip);
  if (words.length === 3 && isWord(words[2], 'erase'))
    return changeTags(parts, chip, -1, BLANK_ROW);
  if (words.length !== 5 || !isWord(words[2], 'write')) return usage(TAG_USAGE);
  const row = parseWhole(words[3]);
  const raw = words[4].toLowerCase();
  if (!(row < ROW_COUNT) || raw.length !== ROW_DIGITS || !madeOf(raw, '0123456789abcdef')) {
    return refusal('bad-number', 'ROW is 0-15, and HEX is 14 digits');
  }
  return changeTags(parts, chip, row, raw);
}

export function chipCommands(parts: Parts, words: string[]): Answer | undefined {
  const command = words[0];
  if (command !== 'config' && command !== 'volatile' && command !== 'tag') return undefined;
  if (command !== 'tag' && words.length !== 2) return usage(command + ' CHIP');
  if (words.length < 2) return usage(TAG_USAGE);
  const chips = parts.monitor.chips;
  const chip = chips[findName(chips.length, (index) => chips[index].table.name, words[1])];
  if (!chip) return refusal('unknown-name', 'no chip has that name; see info');
  const readable = chip.state === 'ready' || (command === 'config' && chip.state === 'safe-state');
  if (!readable) return outOfService(chip);
  if (command === 'config') return showConfig(parts.port, chip);
  const holdsTags = !!(chip.mode & UT_EN);
  if (holdsTags !== (command === 'tag')) {
    return refusal(
      'wrong-mode',
      chip.table.name + ' keeps ' + (holdsTags ? 'tags' : 'a fault log'),
    );
  }
  return holdsTags ? tagCommand(parts, chip, words) : readVolatile(parts, chip);
}
