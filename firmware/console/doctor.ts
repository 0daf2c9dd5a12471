/** The `doctor` command: checks for a first bring-up that write no configuration. */
import { readAgreed, readStatus } from '../asc/chip.js';
import { openLog, rearm } from '../asc/log.js';
import {
  GPIO_CONFIG0,
  GPIO_G1IN,
  MONITOR_GPIO1,
  MONITOR_SELECT,
  NO_ADDRESS,
  READ_ID,
  READ_MEAS_CTRL,
  UT_EN,
  WP_BITS,
  WP_GPIO1,
  WP_LOCKED,
} from '../asc/registers.js';
import { toHex } from '../bytes.js';
import type { Answer, Chip, Core } from '../core.js';
import { cursorOf } from '../faults/cursor.js';
import { recall } from '../journal/journal.js';
import { LEVEL_OFF, centreOf, readingOf, reasonOf, unitOf } from '../supervisor/channels.js';
import { withPinHigh } from '../vid/guard.js';
import type { CheckLine, Outcome } from '../protocol/lines.js';
import { eachRow, usage } from './parse.js';
import { answer } from './port.js';

/** A rail this close to a voltage is taken to be at it. */
const NEAR_SHARE = 0.05;

export function doctorCommand(core: Core, words: string[]): Answer | Outcome | undefined {
  if (words[0] !== 'doctor') return undefined;
  if (words.length > 1) return usage('doctor');
  const tables = core.tables.channels;
  let name = '';

  function say(check: string, result: CheckLine['result'], message: string): void {
    answer(core, { type: 'check', check, name, result, message });
  }

  function checkIdentity(chip: Chip): void {
    const id = readAgreed(chip, READ_ID, NO_ADDRESS, 1);
    const where = ' at 0x' + toHex([chip.address]);
    if (!id)
      return say('identity', 'fail', chip.state + where + '; check supply, address, pull-ups');
    say('identity', 'pass', 'ID 0x' + toHex(id) + where);
    if (chip.state === 'ready') say('safe-state', 'pass', 'released by the FPGA');
    else say('safe-state', 'fail', 'in safe state; only the FPGA can release it');
  }

  function checkProtection(chip: Chip): void {
    const mode = chip.mode & WP_BITS;
    const pinned = chip.table.writeProtectPin !== undefined;
    const writes = chip.table.settings || tables.some((t) => t.trim && core.chips[t.chip] === chip);
    if (mode === WP_LOCKED)
      say('protection', writes ? 'fail' : 'pass', 'locked: no VID or settings');
    else if (mode !== WP_GPIO1)
      say('protection', pinned ? 'warn' : 'pass', 'none: any master can write');
    else if (pinned) say('protection', 'pass', 'by GPIO1');
    else say('protection', writes ? 'fail' : 'pass', 'by GPIO1, but there is no writeProtectPin');
  }

  function gpio1(chip: Chip): string {
    const seen = readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 2);
    return !seen ? 'unreadable' : seen[1] & MONITOR_GPIO1 ? 'high' : 'low';
  }

  function checkWiring(chip: Chip): void {
    const pin = chip.table.writeProtectPin;
    if (pin === undefined) return;
    if (!(chip.config[GPIO_CONFIG0] & GPIO_G1IN)) return say('gpio1', 'fail', 'GPIO1 is an output');
    let raised = '';
    const blocked = withPinHigh(core, pin, () => {
      raised = gpio1(chip);
      return undefined;
    });
    if (blocked) return say('gpio1', 'warn', 'not tried: ' + blocked.message);
    const lowered = gpio1(chip);
    if (raised === 'high' && lowered === 'low') return say('gpio1', 'pass', 'follows pin ' + pin);
    say('gpio1', 'fail', raised + ' with pin ' + pin + ' high, ' + lowered + ' with it low');
  }

  /** What the status says of the log, set against the rows that the journal holds. */
  function checkLog(chip: Chip): void {
    if (chip.mode & UT_EN) return say('log', 'info', 'user-tag mode: no faults are recorded');
    const rows = cursorOf(core, chip)[0];
    say('log', 'pass', 'fault-log mode, ' + rows + ' of 16 rows harvested');
    if (chip.state !== 'ready' || core.harvestTask!.job) return;
    const status = readStatus(chip) >> 8;
    const form = rows < 2 ? -1 : [rows, rows - 1, rows << 4, (rows - 1) << 4].indexOf(status);
    const count =
      form < 0
        ? 'not seen; it takes two records'
        : (form & 2 ? 'bits 7:4, ' : 'bits 3:0, ') + (form & 1 ? 'last row' : 'number of records');
    say('data-sheet', 'info', 'fault count: ' + count);
    openLog(chip);
    if (rearm(chip))
      say('data-sheet', 'info', 'status after re-arming: 0x' + toHex(chip.buffers.in1));
  }

  function checkOrder(chip: Chip): void {
    const order = recall<number>(core, 'order ' + name);
    const seen = order
      ? (order === 1 ? 'low' : 'high') + ' byte first'
      : 'not seen; try a vid move';
    const pinned = chip.table.setpointOrder;
    const wrong = order && pinned && order !== pinned;
    say(
      'data-sheet',
      wrong ? 'fail' : 'info',
      'setpoint order: ' + seen + (wrong ? ', not as pinned' : ''),
    );
  }

  function expected(index: number): number {
    return tables[index].trim ? centreOf(core, index) : tables[index].nominal!;
  }

  function isNear(index: number, other: number): boolean {
    return Math.abs(readingOf(core, index)! - expected(other)) <= NEAR_SHARE * expected(other);
  }

  function checkChannel(index: number): void {
    name = tables[index].name;
    const reason = reasonOf(core, index);
    if (reason) return say('channel', 'fail', 'no reading: ' + reason);
    if (unitOf(core, index) !== 'millivolts') return;
    const reads = 'reads ' + readingOf(core, index) + ' mV';
    if (core.channels.levels[index] === LEVEL_OFF) return say('rail', 'info', 'off, ' + reads);
    if (isNear(index, index)) return say('rail', 'pass', reads);
    let message = reads + ', not ' + expected(index) + ' mV';
    for (let other = 0; other < tables.length; other++) {
      if (unitOf(core, other) !== 'millivolts' || isNear(other, other)) continue;
      if (isNear(index, other) && isNear(other, index)) {
        message += '; swapped with ' + tables[other].name + '?';
        break;
      }
    }
    say('rail', 'fail', message);
  }

  const checks = [checkIdentity, checkProtection, checkWiring, checkLog, checkOrder];
  const chipRows = core.chips.length * checks.length;
  return eachRow(chipRows + tables.length, (i) => {
    if (i >= chipRows) return checkChannel(i - chipRows);
    const chip = core.chips[Math.floor(i / checks.length)];
    name = chip.table.name;
    if (chip.online || !(i % checks.length)) checks[i % checks.length](chip);
  });
}
