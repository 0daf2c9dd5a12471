/** `config`, `volatile` and `tag`. */
import { readAgreed, setProgramming } from '../asc/chip.js';
import { openLog, rearm } from '../asc/log.js';
import {
  BLANK_ROW,
  CONFIG_BYTES,
  NO_ADDRESS,
  READ_CFG_EEPROM,
  READ_CFG_REG,
  READ_FAULT_VOLATILE_REG,
  ROW_BYTES,
  ROW_COUNT,
  ROW_DIGITS,
  UES0,
  UT_EN,
  WRITEPROTECT_USERTAG,
} from '../asc/registers.js';
import { toHex } from '../bytes.js';
import type { Answer, Core } from '../core.js';
import { readTagRow } from '../faults/tags.js';
import { SAVE_PATIENCE_US, recall, remember } from '../journal/journal.js';
import { AT_ONCE, wake } from '../scheduler/scheduler.js';
import { BLOCK_COUNT, blockStart, readBlock } from '../supervisor/drift.js';
import { outOfService } from '../vid/guard.js';
import type { Outcome } from '../protocol/lines.js';
import { ANSWER_POLL_US, findNamed, isWord, madeOf, parseWhole, refusal, usage } from './parse.js';
import { answer } from './port.js';

const UES_BYTES = 8;
const PATIENCE_US = 10_000_000;

export function chipCommands(core: Core, words: string[]): Answer | Outcome | undefined {
  const command = words[0];
  if (command !== 'config' && command !== 'volatile' && command !== 'tag') return undefined;
  const tagUsage = usage('tag CHIP [read | write ROW HEX | erase]');
  if (command !== 'tag' && words.length !== 2) return usage(command + ' CHIP');
  if (words.length < 2) return tagUsage;
  const chip = core.chips[findNamed(core.tables.chips, words[1])];
  if (!chip) return refusal('unknown-name', 'no chip has that name; see info');
  const name = chip.table.name;
  const epoch = chip.epoch;
  const deadlineUs = core.nowUs + PATIENCE_US;
  /** The tags read so far, and then as they are to be. */
  let image = '';
  let unwritten = false;

  function showConfig(): Answer {
    const live = new Uint8Array(CONFIG_BYTES);
    const eeprom = new Uint8Array(WRITEPROTECT_USERTAG + 1);
    let turn = 0;
    return function (): number | Outcome {
      if (turn === 2 * BLOCK_COUNT) {
        const signature = readAgreed(chip, READ_CFG_EEPROM, UES0, UES_BYTES);
        if (!signature) return outOfService(chip);
        eeprom[WRITEPROTECT_USERTAG] = chip.mode;
        answer(core, {
          type: 'config',
          chip: name,
          live: toHex(live),
          eeprom: toHex(eeprom),
          signature: toHex(signature),
        });
        return {};
      }
      const block = readBlock(chip, turn & 1 ? READ_CFG_EEPROM : READ_CFG_REG, turn >> 1);
      if (!block) return outOfService(chip);
      (turn & 1 ? eeprom : live).set(block, blockStart(turn++ >> 1));
      return AT_ONCE;
    };
  }

  /** The harvest task may be between the steps of an erase or a rewrite, in a mode of its own. */
  function whenEepromFree(then: Answer): Answer {
    return function (): number | Outcome {
      if (chip.epoch !== epoch) return outOfService(chip);
      if (!core.harvestTask!.job && core.journal.mounted) return then();
      if (core.nowUs < deadlineUs) return core.nowUs + ANSWER_POLL_US;
      return refusal('chip-busy', 'the EEPROM of ' + name + ' is in use');
    };
  }

  function readVolatile(): number | Outcome {
    const open = openLog(chip);
    const row = open && readAgreed(chip, READ_FAULT_VOLATILE_REG, NO_ADDRESS, ROW_BYTES);
    rearm(chip);
    if (row) return { raw: toHex(row) };
    if (core.nowUs < deadlineUs - PATIENCE_US + SAVE_PATIENCE_US)
      return core.nowUs + ANSWER_POLL_US;
    return refusal('chip-busy', name + ' does not open its log');
  }

  /** Reads a row a step, leaving programming mode each time, and then calls `then`. */
  function withTags(then: Answer): Answer {
    const readRow = whenEepromFree(function (): number | Outcome {
      // What a rewrite has yet to write is the truth of the tags.
      const pending = recall<string>(core, chip.logKey);
      unwritten = !!pending;
      if (pending) {
        image = pending;
        return AT_ONCE;
      }
      const row = readTagRow(chip, image.length / ROW_DIGITS);
      setProgramming(chip, false);
      if (!row) return outOfService(chip);
      image += row;
      return AT_ONCE;
    });
    return () => (image.length < ROW_COUNT * ROW_DIGITS ? readRow() : then());
  }

  function listTags(): Answer {
    let row = 0;
    return withTags(function (): number | Outcome {
      answer(core, {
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

  /** With no row, erases them all. */
  function rewriteTags(row: number, raw: string): Answer {
    let asked = false;
    return withTags(function (): number | Outcome {
      if (!asked) {
        let wanted = '';
        for (let i = 0; i < ROW_COUNT; i++) {
          wanted += row < 0 || i === row ? raw : image.substr(i * ROW_DIGITS, ROW_DIGITS);
        }
        if (wanted === image && !unwritten) return {};
        asked = true;
        chip.tagsAsked = !unwritten;
        chip.eraseUs = 0;
        chip.tagOutcome = undefined;
        remember(core, chip.logKey, wanted);
        wake(core, core.harvestTask);
      }
      if (chip.tagOutcome) return chip.tagOutcome;
      if (core.nowUs < deadlineUs) return core.nowUs + ANSWER_POLL_US;
      return refusal('unfinished', name + ' went away; the rewrite goes on when it is back');
    });
  }

  if (chip.state !== 'ready' && chip.state !== 'safe-state') return outOfService(chip);
  if (command === 'config') return showConfig();
  if (chip.state !== 'ready') return outOfService(chip);
  if (!(chip.mode & UT_EN) === (command === 'tag')) {
    return refusal('wrong-mode', name + ' keeps ' + (chip.mode & UT_EN ? 'tags' : 'a fault log'));
  }
  if (command === 'volatile') return whenEepromFree(readVolatile);
  if (words.length === 2 || (words.length === 3 && isWord(words[2], 'read'))) return listTags();
  if (words.length === 3 && isWord(words[2], 'erase')) return rewriteTags(-1, BLANK_ROW);
  if (words.length !== 5 || !isWord(words[2], 'write')) return tagUsage;
  const row = parseWhole(words[3]);
  const raw = words[4].toLowerCase();
  if (!(row < ROW_COUNT) || raw.length !== ROW_DIGITS || !madeOf(raw, '0123456789abcdef')) {
    return refusal('bad-number', 'ROW is 0-15, and HEX is 14 digits');
  }
  return rewriteTags(row, raw);
}
