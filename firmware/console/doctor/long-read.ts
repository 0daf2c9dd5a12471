/**
 * `doctor`'s check that a long read arrives whole. I2C has no checksum, and the original ESP32 can skip
 * a byte of its receive FIFO. Every later byte then comes one place early, and looks like good data.
 */
import { BLOCK_BYTES } from '../../asc/blocks.js';
import { instruct, type Chip } from '../../asc/chip.js';
import { READ_CFG_REG, VMON1_CONFIG0 } from '../../asc/registers.js';
import { finding, type Finding } from './findings.js';

/**
 * Returns a step that reads the trip codes at once, and then one byte of them alone, each time another.
 * The last step gives the finding, or none if no chip of the bus answers.
 */
export function checkLongRead(chips: Chip[]): () => Finding[] | undefined {
  const chip = chips.filter((each) => each.online)[0];
  const whole = new Uint8Array(BLOCK_BYTES);
  const alone = new Uint8Array(1);
  let at = 0;
  let differing = 0;

  function differs(place: number): boolean {
    return instruct(chip, READ_CFG_REG, VMON1_CONFIG0 + place, alone) && alone[0] !== whole[place];
  }

  return function (): Finding[] | undefined {
    if (!chip || !chip.online || !instruct(chip, READ_CFG_REG, VMON1_CONFIG0, whole)) return [];
    // The end shows a skip at any place before it.
    if (differs(at) || differs(BLOCK_BYTES - 1)) differing++;
    if (++at < BLOCK_BYTES) return undefined;
    const reads = BLOCK_BYTES + ' reads of ' + BLOCK_BYTES + ' bytes';
    return differing
      ? [
          finding(
            'long-read',
            'fail',
            differing +
              ' of ' +
              reads +
              ' differ from single reads; check the pull-ups, or on Espruino set software: true',
          ),
        ]
      : [finding('long-read', 'pass', reads + ' agree with single reads')];
  };
}
