/** The places where the data sheet can be read in two ways. `true` takes the second. */
export const READING_NAMES = [
  /** The write phase of TRIMx_CLT_P0_SET takes its high byte first (Figure 50). */
  'setpointHighFirst',
  /** TRIMx_CLT_P0_SET leaves the master register alone, so LOAD_CFG_REG undoes it. */
  'loadUndoesSetpoint',
  /** The second status byte has the count in 7:4, full in 3 and the busy flags in 2:0. */
  'countInHighBits',
  /** The count is the last row written, not the number of records. */
  'countIsLastRow',
  /** The fault status after re-arming is 0x00, not 0x30. */
  'rearmReadsZero',
  /** An open or shorted diode reads as in Table 48, not Table 8. */
  'diodeSignsReversed',
  /** A fault record has HIMON above IMON1, as in Table 78. */
  'recordHimonFirst',
  /** Output source 8 is IMON1_F and 9 is HIMON_F (Figures 17 and 18). */
  'fastSourcesReversed',
  /** The manual DAC code is offset binary, not signed. */
  'manualOffsetBinary',
  /** ACTIVE stays set beside DONE after a conversion. */
  'activeStaysSet',
  /** READ_FAULT_ENABLE grants access, and re-arms, only after `accessMs`. */
  'accessComesLater',
  /** In user mode, READ_CFG_EEPROM answers with `hiddenEepromByte` throughout. */
  'eepromNeedsProgramming',
  /** The two bytes of READ_STATUS come in the other order. */
  'countInFirstByte',
] as const;

export type ReadingName = (typeof READING_NAMES)[number];
export type Readings = Partial<Record<ReadingName, boolean>>;

/** Every combination of the named switches: 8,192 for all thirteen, so name those that matter. */
export function allReadings(names: readonly ReadingName[] = READING_NAMES): Readings[] {
  return Array.from({ length: 2 ** names.length }, (_, bits) =>
    Object.fromEntries(names.map((name, place) => [name, ((bits >> place) & 1) === 1])),
  );
}
