/** What a user can ask of a chip's sixteen rows: the volatile record, and the user tags. */
import { readAgreed, type Chip } from '../asc/chip.js';
import {
  NO_ADDRESS,
  READ_FAULT_VOLATILE_REG,
  ROW_BYTES,
  ROW_COUNT,
  ROW_DIGITS,
} from '../asc/registers.js';
import { setProgramming } from '../asc/status.js';
import type { Memory } from '../journal/journal.js';
import { outOfService } from '../monitor/service.js';
import type { Outcome } from '../protocol/lines.js';
import { PROGRESS_POLL_US, refusal, type Progress } from '../protocol/outcome.js';
import { AT_ONCE, type Clock } from '../scheduler/scheduler.js';
import { toHex } from '../util/bytes.js';
import type { Harvester } from './harvester.js';
import type { Pause } from './log.js';
import { readTagRow } from './tags.js';

/** For the harvester to finish its job, and for a rewrite. */
const EEPROM_TIMEOUT_US = 10_000_000;
/** For the chip to open its log. */
const OPEN_TIMEOUT_US = 500_000;

export interface InspectParts {
  harvester: Harvester;
  journal: Pick<Memory, 'isMounted'>;
  clock: Clock;
}

/** The harvester may be between the steps of an erase or a rewrite, in a mode of its own. */
function whenEepromFree(parts: InspectParts, chip: Chip, then: Progress): Progress {
  const clock = parts.clock;
  const epoch = chip.epoch;
  const deadlineUs = clock.nowUs + EEPROM_TIMEOUT_US;
  return function (): number | Outcome {
    if (chip.epoch !== epoch) return outOfService(chip);
    if (!parts.harvester.isBusy() && parts.journal.isMounted()) return then();
    if (clock.nowUs < deadlineUs) return clock.nowUs + PROGRESS_POLL_US;
    return refusal('chip-busy', 'the EEPROM of ' + chip.table.name + ' is in use');
  };
}

export function readVolatile(parts: InspectParts, chip: Chip): Progress {
  const clock = parts.clock;
  const epoch = chip.epoch;
  const deadlineUs = clock.nowUs + OPEN_TIMEOUT_US;
  let row: Uint8Array | undefined;
  let pause: Pause | undefined;
  return function (): number | Outcome {
    if (row) return { raw: toHex(row) };
    if (chip.epoch !== epoch) return outOfService(chip);
    if (pause && pause.done === undefined) return clock.nowUs + PROGRESS_POLL_US;
    if (pause && clock.nowUs > deadlineUs)
      return refusal('chip-busy', chip.table.name + ' does not open its log');
    pause = parts.harvester.pauseRecording(chip, () => {
      row = readAgreed(chip, READ_FAULT_VOLATILE_REG, NO_ADDRESS, ROW_BYTES);
    });
    return clock.nowUs + PROGRESS_POLL_US;
  };
}

/**
 * Reads the tags, a row a step, and then goes on with `then`. `unwritten` says that they are from a
 * rewrite that is not finished, which is the truth of them.
 */
export function readTags(
  parts: InspectParts,
  chip: Chip,
  then: (image: string, unwritten: boolean) => number | Outcome,
): Progress {
  let image = '';
  let unwritten = false;
  const readRow = whenEepromFree(parts, chip, function (): number | Outcome {
    const pending = parts.harvester.pendingTags(chip);
    unwritten = !!pending;
    if (pending) {
      image = pending;
      return AT_ONCE;
    }
    setProgramming(chip, true);
    const row = readTagRow(chip, image.length / ROW_DIGITS);
    setProgramming(chip, false);
    if (!row) return outOfService(chip);
    image += row;
    return AT_ONCE;
  });
  return () => (image.length < ROW_COUNT * ROW_DIGITS ? readRow() : then(image, unwritten));
}

/** Puts `raw` in one row, or with a negative `row` in all of them. */
export function changeTags(parts: InspectParts, chip: Chip, row: number, raw: string): Progress {
  const clock = parts.clock;
  const deadlineUs = clock.nowUs + EEPROM_TIMEOUT_US;
  let outcomeOf: (() => Outcome | undefined) | undefined;
  return readTags(parts, chip, function (image, unwritten): number | Outcome {
    if (!outcomeOf) {
      let wanted = '';
      for (let i = 0; i < ROW_COUNT; i++) {
        wanted += row < 0 || i === row ? raw : image.substr(i * ROW_DIGITS, ROW_DIGITS);
      }
      if (wanted === image && !unwritten) return {};
      outcomeOf = parts.harvester.writeTags(chip, wanted);
    }
    const outcome = outcomeOf();
    if (outcome) return outcome;
    if (clock.nowUs < deadlineUs) return clock.nowUs + PROGRESS_POLL_US;
    return refusal(
      'unfinished',
      chip.table.name + ' went away; the rewrite goes on when it is back',
    );
  });
}
