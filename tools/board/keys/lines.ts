/** Why one of the chip's lines cannot do the job that a board file gives it. */
import { CURRENT_INPUTS, RAIL_INPUTS, TEMPERATURE_INPUTS } from '../../asc/adc.js';
import { CHIP_INPUTS, CHIP_OUTPUTS } from '../../asc/registers.js';

const JOBS: [lines: readonly string[], what: string][] = [
  [RAIL_INPUTS, 'measures a voltage, so it belongs under "rails"'],
  [CURRENT_INPUTS, 'measures a current, so it belongs under "currents"'],
  [TEMPERATURE_INPUTS, 'measures a temperature, so it belongs under "temperatures"'],
  [CHIP_OUTPUTS, 'is a line that I2C drives, so it belongs under "outputs"'],
  [
    CHIP_INPUTS,
    'can be read over I2C, but only the FPGA can drive it, so it belongs under "inputs"',
  ],
  [['GPIO1'], "is kept for the chip's write protection"],
  [['GPIO7'], 'has no pin on the chip'],
];

/** Takes a line that is not among a key's choices. Undefined if it looks like no line at all. */
export function whyNotHere(text: string): string | undefined {
  const line = text.toUpperCase().replace(/[-_ ]/g, '');
  const job = JOBS.find(([lines]) => lines.includes(line));
  if (job) return `${line} ${job[1]}`;
  return /^(VMON|IMON|TMON|HVOUT|GPIO)[1-9]?\d$/.test(line) ? `the chip has no ${line}` : undefined;
}
