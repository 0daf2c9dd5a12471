/** The `doctor` command: checks for a first bring-up that write no configuration. */
import { readAgreed, readStatus, type Chip } from '../asc/chip.js';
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
import type { Guard } from '../config/guard.js';
import { orderKey } from '../config/saved.js';
import type { Harvester } from '../faults/harvester.js';
import type { Memory } from '../journal/journal.js';
import { LEVEL_OFF } from '../monitor/limits.js';
import type { Monitor } from '../monitor/monitor.js';
import { unitOf } from '../monitor/scale.js';
import type { CheckLine } from '../protocol/lines.js';
import { toHex } from '../util/bytes.js';
import { eachRow, usage } from './parse.js';
import type { Port } from './port.js';
import type { Answer } from './session.js';

interface Parts {
  monitor: Monitor;
  guard: Guard;
  harvester: Harvester;
  journal: Memory;
  port: Port;
}

/** A rail this close to a voltage is taken to be at it. */
const NEAR_SHARE = 0.05;

export function doctorCommand(parts: Parts, words: string[]): Answer | undefined {
  if (words[0] !== 'doctor') return undefined;
  if (words.length > 1) return usage('doctor');
  const { chips, channels, limits } = parts.monitor;
  let name = '';

  function say(check: string, result: CheckLine['result'], message: string): void {
    parts.port.answer({ type: 'check', check, name, result, message });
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
    const writes =
      chip.table.settings || channels.onChip(chip).some((index) => !!channels.tableOf(index).trim);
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
    const blocked = parts.guard.withPinHigh(pin, () => {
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
    const rows = parts.harvester.storedRows(chip);
    say('log', 'pass', 'fault-log mode, ' + rows + ' of 16 rows harvested');
    if (chip.state !== 'ready' || parts.harvester.isBusy()) return;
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
    const order = parts.journal.recall(orderKey(chip));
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
    return limits.centreOf(index);
  }

  function isNear(index: number, other: number): boolean {
    return (
      Math.abs((channels.readingOf(index) as number) - expected(other)) <=
      NEAR_SHARE * expected(other)
    );
  }

  function checkChannel(index: number): void {
    name = channels.tableOf(index).name;
    const reason = channels.reasonOf(index);
    if (reason) return say('channel', 'fail', 'no reading: ' + reason);
    if (unitOf(channels.tableOf(index)) !== 'millivolts') return;
    const reads = 'reads ' + channels.readingOf(index) + ' mV';
    if (channels.levelOf(index) === LEVEL_OFF) return say('rail', 'info', 'off, ' + reads);
    if (isNear(index, index)) return say('rail', 'pass', reads);
    let message = reads + ', not ' + expected(index) + ' mV';
    for (let other = 0; other < channels.count; other++) {
      if (unitOf(channels.tableOf(other)) !== 'millivolts' || isNear(other, other)) continue;
      if (isNear(index, other) && isNear(other, index)) {
        message += '; swapped with ' + channels.tableOf(other).name + '?';
        break;
      }
    }
    say('rail', 'fail', message);
  }

  const checks = [checkIdentity, checkProtection, checkWiring, checkLog, checkOrder];
  const chipRows = chips.length * checks.length;
  return eachRow(chipRows + channels.count, (i) => {
    if (i >= chipRows) return checkChannel(i - chipRows);
    const chip = chips[Math.floor(i / checks.length)];
    name = chip.table.name;
    if (chip.online || !(i % checks.length)) checks[i % checks.length](chip);
  });
}
