/** The FPGA as a second master on the bus. */
import { GPIO_CONFIG, TRIM_P0, setBits } from '../../../hal/sim/chip/map.js';
import type { Chip } from '../../../hal/sim/index.js';
import { namedBits } from '../checks/configuration.js';
import type { Fault, Strike } from '../storm.js';
import { NOTICED_US } from '../truth/pace.js';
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
function rewrite({ rig }: Strike, chip: Chip, address: number, ...edits: number[][]): void {
  rig.service.hinder(chip, 'second master', DRIFT_NOTICED_US);
  const masked = edits.flatMap(([bits, value]) => [~bits & 0xff, value & bits]);
  rig.sim.secondMaster(chip.name, [WRITE_CFG_REG_WMASK, address, ...masked]);
  rig.sim.secondMaster(chip.name, [LOAD_CFG_REG]);
}

/** What leaves the board as healthy as it was. */
export const MASTER_FAULTS: Record<string, Fault> = {
  'second master converts'(strike, victim) {
    const { rig, dice } = strike;
    const own = rig.channels.filter(
      ({ chip, thermal, rails }) => chip === victim && !thermal && !rails,
    );
    if (!own.length) return;
    const share = dice.pick([0.02, 0.1, 0.3]);
    strike.meddle(1500, (_, chip) => {
      if (chip !== victim || !dice.chance(share)) return;
      rig.sim.moveMultiplexer(chip.name, dice.pick(own).table.mux);
      // Often it holds the bus until its own result is there, which the firmware then finds.
      if (dice.chance(0.5)) rig.sim.spend(250);
      rig.service.hinder(chip, 'second master', NOTICED_US);
    });
  },

  'second master reads'(strike, victim) {
    const { rig, dice } = strike;
    strike.meddle(1500, (_, chip) => {
      if (chip !== victim || !dice.chance(0.1)) return;
      const [bytes, length] = dice.pick([
        [[READ_STATUS], 2],
        [[WRITE_MEAS_CTRL, MONITOR_SELECT, dice.between(0, 6)], 0],
        // As the Linux drivers do, which spoils the next read.
        [[READ_MEAS_CTRL, 0x84], 2],
      ] as const);
      rig.sim.secondMaster(chip.name, bytes, length);
      rig.trouble(chip, 'second master');
    });
  },

  'second master uses the log'({ rig, dice }, chip) {
    if (chip.holdsTags) return;
    const opens = dice.chance(0.3);
    rig.sim.secondMaster(chip.name, [READ_FAULT_ENABLE, opens ? FAULT_READ_KEY : 0], 1);
    if (opens) rig.openedByMaster.add(chip);
    rig.trouble(chip, 'second master');
  },

  'second master changes a setting'(strike, chip) {
    const named = namedBits(strike.rig, chip).filter(([address]) => HARMLESS.includes(address));
    for (const [address, bits, value] of named)
      rewrite(strike, chip, address, [bits & 0x7f, ~value]);
  },

  'second master changes a gain'(strike, victim) {
    const { rig, dice } = strike;
    const channel = rig.channels.find(
      ({ chip, converter }) => chip === victim && converter.shunted,
    );
    if (!channel) return;
    const { gainAddress } = channel.converter;
    const setGain = (value: number): void => {
      channel.regained.push({ clearUs: rig.clearUs, by: 'master' });
      channel.misreadUs = rig.nowUs;
      rewrite(strike, victim, gainAddress, [GAIN_A_BITS, value]);
    };
    setGain(dice.below(4) << 2);
    // A gain that the board file names is the firmware's to restore. Any other has to go back.
    if (namedBits(rig, victim).some(([at, bits]) => at === gainAddress && bits & GAIN_A_BITS))
      return;
    const relent = rig.service.hinderUntil(victim, 'second master', DRIFT_NOTICED_US);
    strike.lasting(Infinity, () => {
      relent();
      const { master, live } = victim.registers;
      channel.regained.push({ clearUs: rig.clearUs, by: 'master' });
      live[gainAddress] = master[gainAddress] = victim.eeprom[gainAddress];
      victim.applyConfiguration();
    });
  },
};

export const MASTER_HARMS: Record<string, Fault> = {
  /** Rule 18. The chip is programmed so, and a reset does not mend it. */
  'input turns into an output'(strike) {
    const { inputs, draft, service } = strike.rig;
    const flags = inputs.filter(({ chips, spec }) => chips.length && spec.onFault);
    strike.take(flags, 4000, (input) => {
      const [chip] = input.chips;
      const place = Number(`${draft.inputs[input.name].input}`.slice('GPIO'.length)) - 1;
      // Table 65.
      const bit = 1 << (2 * (place & 3));
      const program = (value: number): void => {
        service.hinder(chip, 'second master', DRIFT_NOTICED_US);
        for (const image of [chip.eeprom, chip.registers.master, chip.registers.live])
          setBits(image, GPIO_CONFIG + (place >> 2), bit, value);
        chip.applyConfiguration();
      };
      const end = input.loseReading(0);
      program(0);
      return () => (program(bit), end());
    });
  },

  'second master moves a setpoint'(strike, victim) {
    const { rig, dice } = strike;
    const channel = rig.channels.find(({ chip, spec }) => chip === victim && spec.trim);
    if (!channel) return;
    const share = 1 + dice.within(0.025);
    const code = Math.round((channel.spec.nominal * share) / channel.perCount);
    channel.hurtUs = rig.nowUs;
    rewrite(strike, victim, TRIM_P0 + 2 * (channel.trim - 1), [0xff, code], [0x0f, code >> 8]);
  },
};
