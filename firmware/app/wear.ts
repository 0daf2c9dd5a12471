/**
 * Bounds what the app's commands write to the flash and to a chip's EEPROM. One that switches off or down
 * always runs. So does `output NAME on`, which past its ration is saved as off. Any other is refused then.
 */
import { isWord, parseWhole } from '../console/parse.js';
import { save, type Control, type Output } from '../control/model.js';
import type { Journal } from '../journal/journal.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import { allowedUs, draw, indexOfName, type Ration } from './limits.js';

const MINUTE_US = 60_000_000;
/** An output that has been on for this long is not blinking. */
const SETTLED_US = MINUTE_US;

export interface CountingJournal extends Journal {
  /** How often a change of saved state has called for an entry. */
  countSaves(): number;
}

export interface Wear {
  /** Sees each command as it begins, and gives the refusal of one of the app's. */
  vet(words: string[], isApps: boolean): Outcome | undefined;
  /** The app's command has ended. One that was answered at once was not `underWay`. */
  settle(underWay: boolean): void;
  dueUs(): number;
  /** Saves an output as on, now that it has stayed so. */
  step(): void;
}

export function countingSaves(journal: Journal): CountingJournal {
  let saves = 0;
  const remember: Journal['remember'] = function (key, value) {
    const wasSaved = journal.isSaved();
    journal.remember(key, value);
    if (wasSaved && !journal.isSaved()) saves++;
  };
  return Object.assign({}, journal, { remember, countSaves: () => saves });
}

export function createWear(
  memory: CountingJournal,
  control: Control | undefined,
  clock: Clock,
): Wear {
  const { switches = [], domains = [] } = control || {};
  const switchNames = switches.map((output) => output.table.name);
  const ons: Ration = { gapUs: 10 * MINUTE_US, wholeUs: 0 };
  const tags: Ration = { gapUs: 60 * MINUTE_US, wholeUs: 0 };
  // Quick moves of a running rail stop being saved well before this burst is used.
  const setpoints: Ration = { gapUs: MINUTE_US / 6, burst: 64, wholeUs: 0 };
  const others: Ration = { gapUs: MINUTE_US, wholeUs: 0 };
  /** What the app's present command draws on; and the count at its start, if saving is all that it writes. */
  let owed: Ration | undefined;
  let savesBefore = -1;

  /** `power [DOMAIN] step N`, to fewer steps than are on. */
  function stepsDown(words: string[]): boolean {
    const names = domains.map((each) => each.table.name || '');
    const domain = domains[words.length > 3 ? indexOfName(names, words[1]) : 0];
    const steps = parseWhole(words[words.length - 1]);
    return !steps || !domain || steps < domain.height;
  }

  function rationOf(words: string[]): Ration | undefined {
    const command = words[0];
    const last = words[words.length - 1];
    if (command === 'tag') return words.length > 2 && !isWord(last, 'read') ? tags : undefined;
    if (command === 'vid') return setpoints;
    const draws =
      command === 'power'
        ? isWord(last, 'on') || !stepsDown(words)
        : command === 'margin'
          ? !isWord(last, 'off')
          : command === 'clear' ||
            (words.length > 1 && ['calibrate', 'time', 'apply'].indexOf(command) >= 0);
    return draws ? others : undefined;
  }

  /** An output that blinks stays saved as off, and so writes nothing. */
  function noteOn(output: Output, isApps: boolean): void {
    if (!isApps) output.unsavedUntilUs = undefined;
    else if (output.asked !== 1 && (output.unsavedUntilUs || !draw(ons, clock.nowUs)))
      output.unsavedUntilUs = clock.nowUs + SETTLED_US;
  }

  function vet(words: string[], isApps: boolean): Outcome | undefined {
    const isOn = words[0] === 'output' && words.length === 3 && isWord(words[2], 'on');
    const output = isOn && switches[indexOfName(switchNames, words[1])];
    if (output) noteOn(output, isApps);
    if (!isApps) return undefined;
    owed = rationOf(words);
    savesBefore = ['tag', 'time', 'apply'].indexOf(words[0]) < 0 ? memory.countSaves() : -1;
    const waitUs = owed ? allowedUs(owed) - clock.nowUs : 0;
    if (waitUs <= 0) return undefined;
    const what = 'the app has used its ration of writes to ' + (owed === tags ? 'EEPROM' : 'flash');
    return refusal('rationed', what + '; try again in ' + Math.ceil(waitUs / 1e6) + ' s');
  }

  function settle(underWay: boolean): void {
    if (owed && underWay && memory.countSaves() !== savesBefore) draw(owed, clock.nowUs);
    owed = undefined;
  }

  function firstToSettle(): Output | undefined {
    let first: Output | undefined;
    for (let i = 0, output; (output = switches[i]); i++) {
      const untilUs = output.unsavedUntilUs;
      if (untilUs && !(first && (first.unsavedUntilUs as number) <= untilUs)) first = output;
    }
    return first;
  }

  return {
    vet,
    settle,
    dueUs() {
      const output = firstToSettle();
      return output ? Math.max(output.unsavedUntilUs as number, allowedUs(ons)) : WHEN_WOKEN;
    },
    step() {
      const output = firstToSettle() as Output;
      output.unsavedUntilUs = undefined;
      if (output.asked === 1 && draw(ons, clock.nowUs)) save(output);
    },
  };
}
