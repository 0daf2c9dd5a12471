/** The FPGA as a second master on the bus. */
import { TRIM_P0 } from '../../../hal/sim/chip/map.js';
import type { Chip } from '../../../hal/sim/index.js';
import { namedBits } from '../checks/configuration.js';
import type { Fault, Storm } from '../storm.js';
import { NOTICED_US } from '../truth/ability.js';
import { READ_MEAS_CTRL, WRITE_MEAS_CTRL } from '../taps.js';

// Table 18.
const READ_STATUS = 0x03;
const WRITE_CFG_REG_WMASK = 0x32;
const LOAD_CFG_REG = 0x35;
const READ_FAULT_ENABLE = 0x74;
const FAULT_READ_KEY = 0xac;
const MONITOR_SELECT = 0x07;
const GAIN_A_BITS = 0x0c;
/** The registers of the temperature monitors and of HVOUT drive, where any change is harmless. */
const HARMLESS = [0x3e, 0x59];

/** Every register is compared once in this time. */
const DRIFT_NOTICED_US = 2_500_000;

/** Writes some bits of neighbouring registers, and makes them live. */
function rewrite({ rig }: Storm, chip: Chip, address: number, ...edits: number[][]): void {
  rig.ability.hinder(DRIFT_NOTICED_US);
  const masked = edits.flatMap(([bits, value]) => [~bits & 0xff, value & bits]);
  rig.sim.secondMaster(chip.name, [WRITE_CFG_REG_WMASK, address, ...masked]);
  rig.sim.secondMaster(chip.name, [LOAD_CFG_REG]);
}

/** What leaves the board as healthy as it was. */
export const MASTER_FAULTS: Record<string, Fault> = {
  'second master converts'(storm, victim) {
    const { rig, dice } = storm;
    const own = rig.channels.filter(
      ({ chip, unit, rails }) => chip === victim && unit !== 'millicelsius' && !rails,
    );
    const share = dice.pick([0.02, 0.1, 0.3]);
    storm.meddle(1500, (_, chip) => {
      if (chip !== victim || !dice.chance(share)) return;
      rig.sim.moveMultiplexer(chip.name, dice.pick(own).table.mux);
      // Often it holds the bus until its own result is there, which the firmware then finds.
      if (dice.chance(0.5)) rig.sim.spend(250);
      rig.ability.hinder(NOTICED_US);
      for (const channel of rig.channels) {
        if ((channel.rails ?? [channel]).some((at) => own.includes(at)))
          channel.blind('the second master');
      }
    });
  },

  'second master reads'(storm, victim) {
    const { rig, dice } = storm;
    storm.meddle(1500, (_, chip) => {
      if (chip !== victim || !dice.chance(0.1)) return;
      const [bytes, length] = dice.pick([
        [[READ_STATUS], 2],
        [[WRITE_MEAS_CTRL, MONITOR_SELECT, dice.between(0, 6)], 0],
        // As the Linux drivers do, which spoils the next read.
        [[READ_MEAS_CTRL, 0x84], 2],
      ] as const);
      rig.sim.secondMaster(chip.name, bytes, length);
      rig.trouble(chip);
    });
  },

  'second master uses the log'({ rig, dice }, chip) {
    if (chip.holdsTags) return;
    const opens = dice.chance(0.3);
    rig.sim.secondMaster(chip.name, [READ_FAULT_ENABLE, opens ? FAULT_READ_KEY : 0], 1);
    if (opens) rig.openedByMaster.add(chip);
    rig.trouble(chip);
  },

  'second master changes a setting'(storm, chip) {
    const named = namedBits(storm.rig, chip).filter(([address]) => HARMLESS.includes(address));
    for (const [address, bits, value] of named)
      rewrite(storm, chip, address, [bits & 0x7f, ~value]);
  },

  'second master changes a gain'(storm, victim) {
    const { rig, dice } = storm;
    const channel = rig.channels.find(({ chip, unit }) => chip === victim && unit === 'milliamps');
    if (!channel) return;
    const { gainAddress } = channel;
    const setGain = (value: number): void => {
      channel.regained.push({ clearUs: rig.clearUs, by: 'master' });
      channel.blind('a gain at which it clips');
      channel.misreadUs = rig.nowUs;
      rewrite(storm, victim, gainAddress, [GAIN_A_BITS, value]);
    };
    setGain(dice.below(4) << 2);
    // A gain that the board file names is the firmware's to restore. Any other has to go back.
    if (namedBits(rig, victim).some(([at, bits]) => at === gainAddress && bits & GAIN_A_BITS))
      return;
    const relent = rig.ability.hinderUntil(DRIFT_NOTICED_US);
    storm.lasting(Infinity, () => {
      relent();
      const { master, live } = victim.registers;
      channel.regained.push({ clearUs: rig.clearUs, by: 'master' });
      live[gainAddress] = master[gainAddress] = victim.eeprom[gainAddress];
      victim.applyConfiguration();
    });
  },
};

export const MASTER_HARMS: Record<string, Fault> = {
  'second master moves a setpoint'(storm, victim) {
    const { rig, dice } = storm;
    const channel = rig.channels.find(({ chip, table }) => chip === victim && table.trim);
    if (!channel) return;
    const share = 1 + dice.within(0.025);
    const code = Math.round((channel.table.nominal! * share) / channel.perCount);
    channel.hurt('the second master');
    rewrite(storm, victim, TRIM_P0 + 2 * (channel.trim - 1), [0xff, code], [0x0f, code >> 8]);
  },
};
