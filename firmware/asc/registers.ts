/** The L-ASC10's instructions, registers and times, under the names of FPGA-DS-02038 2.0. */

// Instructions (Table 18).
export const READ_ID = 0x02;
export const READ_STATUS = 0x03;
export const ENABLE_PROG = 0x04;
export const ENABLE_USER = 0x05;
export const READ_CFG_EEPROM = 0x25;
export const WRITE_CFG_REG = 0x31;
export const WRITE_CFG_REG_WMASK = 0x32;
export const READ_CFG_REG = 0x33;
export const READ_ALL_CFG_REG = 0x34;
export const LOAD_CFG_REG = 0x35;
export const TRIM1_CLT_P0_SET = 0x41;
export const WRITE_MEAS_CTRL = 0x51;
export const READ_MEAS_CTRL = 0x52;
export const ERASE_USER_TAG_EEPROM = 0x61;
export const WRITE_USER_TAG_REG = 0x62;
export const READ_USER_TAG_REG = 0x63;
export const PROG_USER_TAG_EEPROM = 0x64;
export const READ_USER_TAG_EEPROM = 0x65;
export const ERASE_FAULT_EEPROM = 0x71;
export const READ_FAULT_VOLATILE_REG = 0x73;
export const READ_FAULT_ENABLE = 0x74;
export const READ_FAULT_RECORD_EEPROM = 0x75;
export const READ_ALL_FAULT_EEPROM = 0x76;

/** In place of an address, for an instruction that takes none. */
export const NO_ADDRESS = -1;

// Table 20 gives 0x88 and 0x8A; 0x89 is reported for this part too.
export const LOWEST_ID = 0x88;
export const HIGHEST_ID = 0x8a;

// The status register's mode byte (Figure 40).
export const STATUS_ERASE = 0x01;
export const STATUS_CFG_SHADOW_REG_REFRESH = 0x04;
export const STATUS_PROG_MODE = 0x10;
export const STATUS_I2CSA_DONE = 0x20;
export const STATUS_CFGARRAY_DONE = 0x40;
export const STATUS_DUALBOOT_CRC_ERROR = 0x80;
export const STATUS_RESERVED = 0x0a;

// Measurement and control registers (Table 73).
export const ADC_MUX = 0x00;
export const IMON_AVG_CTRL = 0x03;
export const IMON_AVG_SELECT = 0x04;
export const MONITOR_SELECT = 0x07;
export const OUTPUT_CONTROL_BLOCK = 0x70;
export const TMON_MEAS_CH1_HIGH = 0x80;

// ADC_MUX (Figure 53, Table 75). The numbers of temperatures and spreads are ours: see ChannelTable.
export const MUX_ATTEN = 0x80;
export const MUX_INPUT = 0x3f;
export const INPUT_HVMON = 0x09;
export const INPUT_VCCA = 0x0c;
export const INPUT_IMON1 = 0x10;
export const INPUT_HIMON = 0x13;
export const INPUT_TMON1 = 0x20;
export const INPUT_SPREAD = 0x30;

/** Longest time from an I2C request to its result (ADC Characteristics). */
export const CONVERSION_US = 200;

// MONITOR_SELECT and MONITOR_RECORD (Figure 55, Table 78).
export const MONITOR_VALID = 0x80;
export const MONITOR_LOG_BYTE = 0;
export const MONITOR_LOG_BUSY = 0x20;
export const MONITOR_INPUT_BYTE = 1;
export const MONITOR_GPIO_BYTE = 2;
export const MONITOR_GPIO1 = 0x20;
export const MONITOR_VMON1_BYTE = 5;

/** IMON_AVG_SELECT (Table 77). */
export const AVERAGE_HIMON = 3;

// Temperature codes that are not temperatures (Tables 48 and 79), sign-extended.
export const TMON_FAULT = 0x3ff;
export const TMON_OFF = -256;

// Configuration registers (Tables 22, 28, 37, 51, 60, 65, 67, 70).
export const TRIM1_P0_LO = 0x0c;
export const TRIM_CELLS = 4;
export const TRIM_BYP = 0x40;
export const TRIM_ATT = 0x20;
export const TRIM_CLT_RATE = 0x14;
export const VMON1_CONFIG0 = 0x16;
export const VMON_WM = 0x10;
export const IMON1_CONFIG0 = 0x34;
export const IMON1_CONFIG1 = 0x35;
export const HIMON_CONFIG1 = 0x37;
export const HVOUT1_CONFIG0 = 0x53;
export const HVOUT_OCB = 0x80;
/** In HVOUTx_Config1: open drain, and not the charge pump. */
export const HVOUT_OD = 0x20;
/** In the same register: it pulses while it is on (Table 56). */
export const HVOUT_SW = 0x80;
export const OCB_CONFIG0 = 0x5b;
export const OCB_SOURCE_I2C = 1;
export const OCB_CONFIG5 = 0x60;
export const OCB_HI_T = 0x40;
/** Reserved addresses stand on both sides of the three GPIO registers. */
export const GPIO_CONFIG0 = 0x62;
export const GPIO_G1IN = 0x01;
export const CONFIG_BYTES = 0x65;
export const WRITEPROTECT_USERTAG = 0x66;
export const UT_EN = 0x04;
export const WP_BITS = 0x03;
export const WP_GPIO1 = 2;
export const WP_LOCKED = 3;
export const UES0 = 0x70;

// The fault log and the user tags.
export const ROW_BYTES = 7;
export const ROW_DIGITS = 14;
export const ROW_COUNT = 16;
export const BLANK_ROW = '00000000000000';
export const FAULT_READ_KEY = 0xac;
/** Table 82. */
export const FAULT_STATUS_REQUESTED = 0xc0;
export const FAULT_STATUS_READING = 0xf0;
export const FAULT_STATUS_RECORDING = 0x30;

/** Our choice: the data sheet gives no erase time. */
export const ERASE_DEADLINE_US = 500_000;
