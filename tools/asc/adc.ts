/** The ADC's inputs and ranges (Tables 74 and 75). Voltages are at the pin. */

export const RAIL_INPUTS = [
  'VMON1',
  'VMON2',
  'VMON3',
  'VMON4',
  'VMON5',
  'VMON6',
  'VMON7',
  'VMON8',
  'VMON9',
  'HVMON',
  'VCCA',
] as const;
export const CURRENT_INPUTS = ['IMON1', 'HIMON'] as const;
export const TEMPERATURE_INPUTS = ['TMON1', 'TMON2', 'TMONINT'] as const;

export const ATTENUATOR_BIT = 0x80;
export const MILLIVOLTS_PER_COUNT = 2;

/** The highest result without the attenuator: 1023 counts. */
export const FULL_SCALE_MILLIVOLTS = 2046;

/** A current's amplifier must stay below this for the ADC to work properly (the text of Figure 10). */
export const MAX_AMPLIFIED_MILLIVOLTS = 2000;

/** By the code in A_GAIN and B_GAIN (Table 38). */
export const GAINS = [100, 50, 25, 10];

const SELECTIONS: Record<string, number> = { VCCA: 0x0c, IMON1: 0x10, HIMON: 0x13 };

/** SEL[4:0] of ADC_MUX for a voltage or current input. */
export function selectionOf(input: string): number {
  return SELECTIONS[input] ?? RAIL_INPUTS.findIndex((name) => name === input);
}

export interface Range {
  topMillivolts: number;
  stepMillivolts: number;
}

export function rangeOf(input: string, attenuated: boolean): Range {
  if (input === 'HVMON') {
    return attenuated
      ? { topMillivolts: 13200, stepMillivolts: 16 }
      : { topMillivolts: 8184, stepMillivolts: 8 };
  }
  return attenuated
    ? { topMillivolts: 5900, stepMillivolts: 6 }
    : { topMillivolts: FULL_SCALE_MILLIVOLTS, stepMillivolts: 2 };
}

/**
 * The ADC is good to 8 mV, or four steps, on a VMON with the attenuator off (ADC Error Budget). The data
 * sheet has no figure for the other ranges, so we assume as many of their larger steps.
 */
export const ERROR_STEPS = 4;
