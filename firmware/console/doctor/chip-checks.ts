/** `doctor`'s checks of one chip. Each is one step, and writes no configuration. */
import { readAgreed, type Chip } from '../../asc/chip.js';
import {
  GPIO_CONFIG0,
  GPIO_G1IN,
  HVOUT1_CONFIG0,
  HVOUT_OD,
  HVOUT_SW,
  HIGHEST_ID,
  INPUT_HIMON,
  LOWEST_ID,
  MONITOR_GPIO1,
  MONITOR_SELECT,
  NO_ADDRESS,
  OCB_CONFIG5,
  OCB_HI_T,
  READ_ID,
  READ_MEAS_CTRL,
  STATUS_CFGARRAY_DONE,
  STATUS_DUALBOOT_CRC_ERROR,
  STATUS_PROG_MODE,
  UT_EN,
  WP_BITS,
  WP_GPIO1,
  WP_LOCKED,
} from '../../asc/registers.js';
import { agreedStatus, evidentModeByte, setProgramming } from '../../asc/status.js';
import { orderKey } from '../../config/saved.js';
import { namedEdits } from '../../config/wanted.js';
import { inputOf } from '../../monitor/scale.js';
import { mayUse } from '../../protocol/features.js';
import { toHex } from '../../util/bytes.js';
import { finding, type DoctorParts, type Finding } from './findings.js';

const HVOUT_COUNT = 4;

/** The one time that an empty slot is addressed. An answer shows that its presence input is wrong. */
function checkEmptySlot(chip: Chip): Finding {
  const id = chip.buffers.in1;
  const status = chip.bus.writeRead(chip.address, new Uint8Array([READ_ID]), id);
  if (status === 2) chip.bus.recover();
  if (status || id[0] < LOWEST_ID || id[0] > HIGHEST_ID)
    return finding('identity', 'info', 'not fitted');
  const message = 'not fitted, but a chip answers at 0x' + toHex([chip.address]);
  return finding('identity', 'warn', message + '; check its fitted input and activeLow');
}

export function checkIdentity(_: DoctorParts, chip: Chip): Finding[] {
  if (mayUse('fitted') && chip.state === 'not-fitted') return [checkEmptySlot(chip)];
  const id = readAgreed(chip, READ_ID, NO_ADDRESS, 1);
  const where = ' at 0x' + toHex([chip.address]);
  if (!id)
    return [finding('identity', 'fail', chip.state + where + '; check supply, address, pull-ups')];
  return [
    finding('identity', 'pass', 'ID 0x' + toHex(id) + where),
    chip.state === 'ready'
      ? finding('safe-state', 'pass', 'released by the FPGA')
      : finding('safe-state', 'fail', 'in safe state; only the FPGA can release it'),
  ];
}

/** Whether the chip's EEPROM was programmed to the end, and its last dual-boot load was sound. */
export function checkBoot(parts: DoctorParts, chip: Chip): Finding[] {
  // A change of mode shows which status byte is which, where their values do not.
  if (
    evidentModeByte(chip) === undefined &&
    !parts.harvester.isBusy() &&
    !(agreedStatus(chip) & STATUS_PROG_MODE)
  ) {
    chip.mustLeaveProgramming = true;
    setProgramming(chip, true);
  }
  if (chip.mustLeaveProgramming) setProgramming(chip, false);
  const status = agreedStatus(chip);
  if (!chip.online) return [];
  const faults: Finding[] = [];
  if (!(status & STATUS_CFGARRAY_DONE)) {
    faults.push(
      finding(
        'configuration',
        'fail',
        'CFGARRAY_DONE is clear: its EEPROM is blank or half programmed',
      ),
    );
  }
  if (status & STATUS_DUALBOOT_CRC_ERROR) {
    faults.push(
      finding(
        'configuration',
        'fail',
        'DUALBOOT_CRC_ERROR is set: its dual-boot image arrived damaged',
      ),
    );
  }
  return faults.length
    ? faults
    : [finding('configuration', 'pass', 'programmed, with no dual-boot error')];
}

/** Settings that a board file cannot live with, unless it knows of them. */
export function checkSettings(parts: DoctorParts, chip: Chip): Finding[] {
  const channels = parts.monitor.channels;
  const findings: Finding[] = [];
  const named = namedEdits(chip);
  const measuresHimon = channels
    .onChip(chip)
    .some((index) => inputOf(channels.tableOf(index)) === INPUT_HIMON);
  if (measuresHimon && chip.config[OCB_CONFIG5] & OCB_HI_T) {
    findings.push(
      finding(
        'himon',
        'warn',
        'HI_T is set: the FPGA chooses the trip point of HIMON, and perhaps its gain',
      ),
    );
  }
  for (let hvout = 0; hvout < HVOUT_COUNT; hvout++) {
    const address = HVOUT1_CONFIG0 + 2 * hvout + 1;
    const name = 'HVOUT' + (hvout + 1);
    /** The board file does not ask for this bit as the chip has it. */
    const isUnnamed = (bit: number): boolean =>
      !named.some(
        (edit) =>
          edit >> 16 === address && !!((edit >> 8) & bit) && !((edit ^ chip.config[address]) & bit),
      );
    const ours = (parts.tables.outputs || []).some(
      (output) => output.chip === chip.index && output.line === hvout + 2,
    );
    if (!(chip.config[address] & HVOUT_OD) && isUnnamed(HVOUT_OD)) {
      const message = name + ' is a charge pump of 6 V or more, which no logic input can take';
      findings.push(
        finding(
          'charge-pump',
          ours ? 'fail' : 'warn',
          message + '; set its drive in the board file',
        ),
      );
    }
    if (ours && chip.config[address] & HVOUT_SW && isUnnamed(HVOUT_SW)) {
      const message = name + ' pulses while it is on, which is no steady enable';
      findings.push(finding('switched', 'warn', message + '; set switched in the board file'));
    }
  }
  return findings;
}

export function checkProtection(parts: DoctorParts, chip: Chip): Finding[] {
  const channels = parts.monitor.channels;
  const mode = chip.mode & WP_BITS;
  const pinned = chip.table.writeProtectPin !== undefined;
  const writes =
    chip.table.settings || channels.onChip(chip).some((index) => !!channels.tableOf(index).trim);
  if (mode === WP_LOCKED)
    return [finding('protection', writes ? 'fail' : 'pass', 'locked: no VID or settings')];
  if (mode !== WP_GPIO1)
    return [finding('protection', pinned ? 'warn' : 'pass', 'none: any master can write')];
  if (pinned) return [finding('protection', 'pass', 'by GPIO1')];
  return [
    finding('protection', writes ? 'fail' : 'pass', 'by GPIO1, but there is no writeProtectPin'),
  ];
}

function readGpio1(chip: Chip): string {
  const seen = readAgreed(chip, READ_MEAS_CTRL, MONITOR_SELECT, 2);
  return !seen ? 'unreadable' : seen[1] & MONITOR_GPIO1 ? 'high' : 'low';
}

export function checkWiring(parts: DoctorParts, chip: Chip): Finding[] {
  const pin = chip.table.writeProtectPin;
  if (pin === undefined) return [];
  if (!(chip.config[GPIO_CONFIG0] & GPIO_G1IN))
    return [finding('gpio1', 'fail', 'GPIO1 is an output')];
  let raised = '';
  const blocked = parts.guard.withPinHigh(pin, () => {
    raised = readGpio1(chip);
    return undefined;
  });
  if (blocked) return [finding('gpio1', 'warn', 'not tried: ' + blocked.message)];
  const lowered = readGpio1(chip);
  if (raised === 'high' && lowered === 'low')
    return [finding('gpio1', 'pass', 'follows pin ' + pin)];
  return [
    finding('gpio1', 'fail', raised + ' with pin ' + pin + ' high, ' + lowered + ' with it low'),
  ];
}

/** What the status says of the log, set against the rows that the journal holds. */
export function checkLog(parts: DoctorParts, chip: Chip): Finding[] {
  if (chip.mode & UT_EN) return [finding('log', 'info', 'user-tag mode: no faults are recorded')];
  const rows = parts.harvester.storedRows(chip);
  const findings = [finding('log', 'pass', 'fault-log mode, ' + rows + ' of 16 rows harvested')];
  if (chip.state !== 'ready' || parts.harvester.isBusy()) return findings;
  const form =
    rows < 2 ? -1 : [rows, rows - 1, rows << 4, (rows - 1) << 4].indexOf(agreedStatus(chip) >> 8);
  const count =
    form < 0
      ? 'not seen; it takes two records'
      : (form & 2 ? 'bits 7:4, ' : 'bits 3:0, ') + (form & 1 ? 'last row' : 'number of records');
  findings.push(finding('data-sheet', 'info', 'fault count: ' + count));
  const modeByte = evidentModeByte(chip);
  if (modeByte !== undefined) {
    findings.push(
      finding(
        'status-order',
        'info',
        'the count is in the ' + (modeByte ? 'first' : 'second') + ' byte',
      ),
    );
  }
  if (chip.armedStatus !== undefined) {
    findings.push(
      finding('data-sheet', 'info', 'status after re-arming: 0x' + toHex([chip.armedStatus])),
    );
  }
  return findings;
}

export function checkOrder(parts: DoctorParts, chip: Chip): Finding[] {
  const order = parts.memory.recall(orderKey(chip));
  const seen = order ? (order === 1 ? 'low' : 'high') + ' byte first' : 'not seen; try a vid move';
  const pinned = chip.table.setpointOrder;
  const wrong = order && pinned && order !== pinned;
  return [
    finding(
      'data-sheet',
      wrong ? 'fail' : 'info',
      'setpoint order: ' + seen + (wrong ? ', not as pinned' : ''),
    ),
  ];
}
