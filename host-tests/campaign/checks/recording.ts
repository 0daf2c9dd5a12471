/** Fault recording is on between steps, except in an erase or when the chip cannot be reached. */
import type { Chip } from '../../../hal/sim/index.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import { REVIVAL_US } from '../truth/pace.js';

/** Clear time, beyond the chip's own, for which an erase may keep recording off. */
const ERASE_US = 250_000;
/** A chip may take this long to grant its log, and as long to record again. */
const ACCESS_US = 20_000;
/** A look at the next row, and then two at the whole log, which have to agree. */
const MOST_WINDOWS = 3;
/** A log that the second master opened is found by the next routine look. */
const ROUTINE_US = 10_000_000;
/** The step that asks for an erase, and how long the firmware then waits for a blank log. */
const STEP_US = 20_000;
const ERASE_DEADLINE_US = 500_000;
// Tables 18 and 73.
const WRITE_MEAS_CTRL = 0x51;
const ADC_MUX = 0x00;
const ERASE_FAULT_EEPROM = 0x71;
const READ_FAULT_ENABLE = 0x74;

function watchChip(rig: Rig, chip: Chip): Check {
  /** The start of the step in which recording went off, and the erases until then. */
  let sinceUs = 0;
  let erases = chip.erases;
  let clearUs = 0;
  const windowUs = chip.readings.accessComesLater ? 2 * ACCESS_US + rig.pace.lookUs : 0;
  /** The windows since then. A slow chip may be asked for another before it has begun to record. */
  let windows = 1;
  let closing = false;
  let askedUs = -Infinity;
  let troubleUs = -Infinity;
  /** A chip that has not been scanned since its last fault is still being brought up. */
  let scannedUs = 0;

  return {
    transfer(exchange) {
      const { bytes } = exchange;
      if (exchange.chip !== chip) return;
      if (bytes[0] === ERASE_FAULT_EEPROM) askedUs = rig.nowUs;
      if (bytes[0] === READ_FAULT_ENABLE) {
        if (closing && bytes[1]) windows++;
        closing = !bytes[1];
      }
      if (bytes[0] !== WRITE_MEAS_CTRL || bytes[1] !== ADC_MUX) return;
      scannedUs = rig.nowUs;
      if (chip.armed) return;
      // A start re-arms before it takes a chip into service.
      const inherited = chip.recordingOff.at(-1)!.fromUs < rig.bornUs;
      if (inherited && !chip.inSafeState && !rig.troubledSince(chip, rig.bornUs)) {
        rig.fail('re-arm', `${chip.name} is in service after a restart, and is not recording`);
      }
    },
    step() {
      if (!rig.sim.isFitted(chip.description)) return void (clearUs = rig.clearUs);
      if (chip.armed) {
        sinceUs = rig.nowUs;
        clearUs = rig.clearUs;
        erases = chip.erases;
        windows = 1;
        closing = false;
        rig.openedByMaster.delete(chip);
        return;
      }
      const latestUs = Math.max(rig.downUs, rig.troubledUs.get(chip) ?? -Infinity);
      if (latestUs > troubleUs && latestUs >= sinceUs) clearUs = rig.clearUs;
      troubleUs = latestUs;
      let limitUs =
        Math.min(windows, MOST_WINDOWS) * windowUs +
        (chip.erases > erases ? ERASE_US + 1000 * chip.eraseMs : 0);
      // A reset or the second master re-arms in an erase, and the firmware goes on with that.
      const overtaken = latestUs > askedUs - STEP_US && sinceUs < askedUs + ERASE_DEADLINE_US;
      if (latestUs >= Math.min(sinceUs, scannedUs) || overtaken || rig.unnoticed(chip, sinceUs))
        limitUs = REVIVAL_US;
      if (rig.openedByMaster.has(chip)) limitUs = ROUTINE_US;
      const { stuck, fpga } = rig.sim.bus(chip.description.bus);
      const reachable = chip.answering && !stuck && !fpga.holding;
      if (limitUs && (rig.clearUs - clearUs <= limitUs || !reachable)) return;
      rig.fail('re-arm', `${chip.name} has not recorded since ${sinceUs / 1000} ms`);
    },
    unsettled: () => (chip.armed ? undefined : `${chip.name} is not recording`),
  };
}

export function recording(rig: Rig): Check[] {
  return rig.sim.chips.filter((chip) => !chip.holdsTags).map((chip) => watchChip(rig, chip));
}
