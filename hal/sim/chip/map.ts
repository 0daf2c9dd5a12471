/** The configuration address map (Tables 22 to 71), and the fields that span registers. */

export const TRIM_P0 = 0x0c;
export const TRIM_CLT_RATE = 0x14;
export const TRIM_DAC_BPZ = 0x15;
export const VMON_CONFIG = 0x16;
export const IMON_CONFIG = 0x34;
export const TMON_CONFIG = 0x38;
export const HVOUT_CONFIG = 0x53;
export const OCB_SOURCES = 0x5b;
export const OCB_HYSTERETIC = 0x5e;
export const OCB_INVERT = 0x60;
export const GPIO_CONFIG = 0x62;
export const WRITEPROTECT_USERTAG = 0x66;
export const UES = 0x70;

export const REGISTER_COUNT = 102;
export const EEPROM_BYTES = 120;
export const TMON_REGISTERS = 9;

/** Bits of Trimx_P0_Hi_Cfg. */
export const POL = 0x80;
export const BYP = 0x40;
export const ATT = 0x20;
/** In OCB_Config5, at OCB_INVERT (Table 64). */
export const HI_T = 0x40;
/** In WRITEPROTECT_USERTAG. */
export const UT_EN = 0x04;

/** The inputs that have comparators, in the order of their registers. */
export const MONITORS = [
  ...['VMON1', 'VMON2', 'VMON3', 'VMON4', 'VMON5', 'VMON6', 'VMON7', 'VMON8', 'VMON9'],
  ...['HVMON', 'IMON1', 'HIMON'],
];
export const HVMON = 9;
export const IMON1 = 10;
export const HIMON = 11;
/** Has an ADC input but no comparator. */
export const VCCA = 12;
export const TMONS = ['TMON1', 'TMON2', 'TMONINT'];
/** In the order of their bits in OUTPUT_CONTROL_BLOCK. */
export const OUTPUTS = ['GPIO2', 'GPIO3', 'HVOUT1', 'HVOUT2', 'HVOUT3', 'HVOUT4'];

/** Table 38: the gain of each code, and the trip points in millivolts by threshold, then gain. */
export const IMON_GAINS = [100, 50, 25, 10];
export const IMON_TRIPS = [
  [8, 15.5, 30.5, 75],
  [10.5, 20.5, 40.5, 100],
  [14.5, 28.5, 56.5, 140],
  [20, 39, 77, 190],
];

/** Table 71. */
export function isReserved(address: number): boolean {
  const gap = address > WRITEPROTECT_USERTAG && address < UES;
  return address === 0x61 || address === 0x65 || gap || address >= EEPROM_BYTES;
}

export function isTmonRegister(address: number): boolean {
  return address >= TMON_CONFIG && address < HVOUT_CONFIG;
}

/** These take effect as they are written, with no LOAD_CFG_REG. */
export function isMasterOnly(address: number): boolean {
  return address < TRIM_P0 || isTmonRegister(address);
}

export function setBits(image: Uint8Array, address: number, bits: number, value: number): void {
  image[address] = (image[address] & ~bits) | (value & bits);
}

export function signed(value: number, width: number): number {
  return (value << (32 - width)) >> (32 - width);
}

/** Table 22: the address of a setpoint's low byte, that of its high nibble, and the shift. */
export function setpointPlace(cell: number, profile: number): [number, number, number] {
  if (profile === 0) return [TRIM_P0 + 2 * cell, TRIM_P0 + 2 * cell + 1, 0];
  const pair = 6 * (profile - 1) + 3 * (cell >> 1);
  return cell & 1 ? [pair + 2, pair + 1, 0] : [pair, pair + 1, 4];
}

export function readSetpoint(image: Uint8Array, cell: number, profile = 0): number {
  const [low, high, shift] = setpointPlace(cell, profile);
  return (((image[high] >> shift) & 0x0f) << 8) | image[low];
}

export function writeSetpoint(image: Uint8Array, cell: number, code: number, profile = 0): void {
  const [low, high, shift] = setpointPlace(cell, profile);
  image[low] = code;
  setBits(image, high, 0x0f << shift, (code >> 8) << shift);
}

export function trimConfig(image: Uint8Array, cell: number): number {
  return image[TRIM_P0 + 2 * cell + 1];
}

/** Table 43. */
export function readIdeality(image: Uint8Array, channel: number): number {
  const base = TMON_CONFIG + TMON_REGISTERS * channel;
  return (image[base] << 6) | (image[base + 1] >> 2);
}
