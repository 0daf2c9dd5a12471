/** The `doctor` command: checks for a first bring-up, of each chip, each channel and each bus. */
import type { Outcome } from '../../protocol/lines.js';
import { createMachine, go, runMachine } from '../../scheduler/machine.js';
import { AT_ONCE, FINISHED } from '../../scheduler/scheduler.js';
import { usage } from '../parse.js';
import type { Port } from '../port.js';
import type { Answer } from '../session.js';
import { checkOverhead, checkSharing } from './bus-checks.js';
import { checkChannel } from './channel-checks.js';
import {
  checkBoot,
  checkIdentity,
  checkLog,
  checkOrder,
  checkProtection,
  checkSettings,
  checkWiring,
} from './chip-checks.js';
import type { DoctorParts, Finding } from './findings.js';
import { checkFlash } from './flash-check.js';
import { checkLongRead } from './long-read.js';
import { checkSteps } from './step-check.js';

/** The multiplexers are watched for this long, at a gap that keeps step with no round period. */
const AUDIT_US = 250_000;
const AUDIT_GAP_US = 2900;
/** The overhead, a long read, and other masters. */
const BUS_CHECKS = 3;

export function doctorCommand(
  parts: DoctorParts & { port: Port },
  words: string[],
): Answer | undefined {
  if (words[0] !== 'doctor') return undefined;
  if (words.length > 1) return usage('doctor');
  const { monitor, clock } = parts;
  const chips = monitor.chips;
  const chipChecks = [
    checkIdentity,
    checkBoot,
    checkSettings,
    checkProtection,
    checkWiring,
    checkLog,
    checkOrder,
  ];
  const machine = createMachine();
  /** Counts the steps of the present state. */
  let turn = 0;
  let auditEndUs = 0;
  let longRead: () => Finding[] | undefined;

  /** Prints one step's findings, and moves on to `next` after the last of `turns`. */
  function print(name: string, findings: Finding[], turns: number, next: () => number): number {
    findings.forEach((each) => {
      parts.port.answer({
        type: 'check',
        check: each.check,
        name,
        result: each.result,
        message: each.message,
      });
    });
    if (++turn < turns) return AT_ONCE;
    turn = 0;
    return go(machine, next);
  }

  function visitScheduler(): number {
    return print('firmware', checkSteps(parts), 1, () => FINISHED);
  }

  function visitJournal(): number {
    return print('journal', [checkFlash(parts)], 1, visitScheduler);
  }

  function visitBus(): number {
    const number = Math.floor(turn / BUS_CHECKS);
    const bus = parts.tables.buses[number];
    const own = chips.filter((chip) => chip.table.bus === number);
    const which = turn % BUS_CHECKS;
    if (!which) longRead = checkLongRead(own);
    const findings =
      which === 2 ? checkSharing(parts, own) : which ? longRead() : checkOverhead(parts, bus, own);
    if (!findings) return AT_ONCE;
    return print(bus.name, findings, BUS_CHECKS * parts.tables.buses.length, visitJournal);
  }

  function auditMultiplexers(): number {
    auditEndUs = auditEndUs || clock.nowUs + AUDIT_US;
    monitor.audit.inspect(chips[turn % chips.length]);
    if (++turn < chips.length || clock.nowUs < auditEndUs) return clock.nowUs + AUDIT_GAP_US;
    turn = 0;
    return go(machine, visitBus);
  }

  function visitChannel(): number {
    const name = monitor.channels.tableOf(turn).name;
    return print(name, checkChannel(parts, turn), monitor.channels.count, auditMultiplexers);
  }

  function visitChip(): number {
    const chip = chips[Math.floor(turn / chipChecks.length)];
    const check = chipChecks[turn % chipChecks.length];
    const findings = chip.online || check === checkIdentity ? check(parts, chip) : [];
    const next = monitor.channels.count ? visitChannel : auditMultiplexers;
    return print(chip.table.name, findings, chips.length * chipChecks.length, next);
  }

  const job = runMachine(machine, visitChip);
  return function (): number | Outcome {
    const next = job();
    return next === FINISHED ? {} : next;
  };
}
