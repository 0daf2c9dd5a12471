/** How a chip's counts stand for a channel's value. A negative rail goes by its size. */
import { IMON_CONFIG, IMON_GAINS } from '../../../hal/sim/chip/map.js';
import type { Chip } from '../../../hal/sim/index.js';
import type { Board } from '../../../tools/board/board.js';
import type { ChannelSpec } from '../spec.js';

const ATTENUATED = 0x80;
const MILLIVOLTS_PER_COUNT = 2;
const MILLICELSIUS_PER_COUNT = 250;

export class Converter {
  /** It is one of the chip's temperature monitors, or one of its shunt amplifiers. */
  readonly thermal: boolean;
  readonly shunted: boolean;
  /** The channel's unit for one count, with no gain. */
  readonly perCount: number;

  constructor(
    private readonly chip: Chip,
    private readonly spec: ChannelSpec,
    private readonly mux: number,
    { rails, currents }: Board,
  ) {
    const own = ({ name }: { name: string }): boolean => name === spec.name;
    this.thermal = /^TMON/.test(spec.input);
    this.shunted = /IMON/.test(spec.input);
    if (this.thermal) this.perCount = MILLICELSIUS_PER_COUNT;
    else if (this.shunted) this.perCount = 2000 / currents.find(own)!.shuntMilliohms;
    else
      this.perCount =
        MILLIVOLTS_PER_COUNT * Math.abs(spec.scale?.slope ?? rails.find(own)!.divider);
  }

  /** Where a current's gain is (Table 37). */
  get gainAddress(): number {
    return IMON_CONFIG + (this.spec.input === 'HIMON' ? 3 : 1);
  }

  /** One step of the converter as it is set now. */
  get step(): number {
    const { chip, perCount } = this;
    if (this.thermal) return perCount;
    if (this.shunted)
      return perCount / IMON_GAINS[(chip.registers.live[this.gainAddress] >> 2) & 3];
    const attenuated = (chip.adc.mux | this.mux) & ATTENUATED;
    return perCount * (this.spec.input === 'HVMON' ? (attenuated ? 8 : 4) : attenuated ? 3 : 1);
  }

  valueOf(count: number): number {
    const { offset = 0, slope = 1 } = this.spec.scale ?? {};
    return offset + Math.sign(slope) * count * (this.shunted ? this.step : this.perCount);
  }

  /** The converter shows nothing below zero volts at its pin. */
  clip(value: number): number {
    const { offset = 0, slope = 1 } = this.spec.scale ?? {};
    return slope > 0 ? Math.max(value, offset) : Math.min(value, offset);
  }
}
