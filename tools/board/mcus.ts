/**
 * The ESP32 chips that can run the firmware. The pins are from ESP-IDF's GPIO summary of each,
 * and what they do at reset is from Espressif's data sheets and hardware design guidelines.
 */

export const MCU_NAMES = ['esp32', 'esp32-s3', 'esp32-c3'] as const;
export type McuName = (typeof MCU_NAMES)[number];

export interface Mcu {
  /** As Espressif writes it. */
  title: string;
  /** How many I2C controllers it has. */
  buses: number;
  /** UART0. */
  console: { transmit: number; receive: number };
  pins: number[];
  /** These have no pull-up or pull-down either. */
  inputOnly: number[];
  flash: number[];
  /** Sampled at reset. */
  strapping: number[];
  /** The strapping pin that, high at reset, sets the flash supply to 1.8 V. */
  flashVoltage?: number;
  /** High until the firmware opens them. */
  pulledUp: number[];
  /** Low until then. */
  pulledDown: number[];
  /** Driven for some tens of microseconds at power-up, which no resistor on the board overcomes. */
  glitchHigh: number[];
  glitchLow: number[];
  /** Pins that some modules or set-ups take, and a clause that says for what. */
  shared: { pins: number[]; use: string }[];
}

function span(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, n) => first + n);
}

const USB = 'is a line of the built-in USB port until the firmware opens it';

export const MCUS: Record<McuName, Mcu> = {
  esp32: {
    title: 'ESP32',
    buses: 2,
    console: { transmit: 1, receive: 3 },
    pins: [...span(0, 19), ...span(21, 23), ...span(25, 27), ...span(32, 39)],
    inputOnly: span(34, 39),
    flash: span(6, 11),
    strapping: [0, 2, 5, 12, 15],
    flashVoltage: 12,
    // Espruino's boot adds most of these.
    pulledUp: [0, 12, 13, 14, 15, 18, 19, 21, 22, 25, 26, 27],
    pulledDown: [4],
    glitchHigh: [],
    glitchLow: [],
    shared: [],
  },
  'esp32-s3': {
    title: 'ESP32-S3',
    buses: 2,
    console: { transmit: 43, receive: 44 },
    pins: [...span(0, 21), ...span(26, 48)],
    inputOnly: [],
    flash: span(26, 32),
    strapping: [0, 3, 45, 46],
    flashVoltage: 45,
    pulledUp: [0, 20, 39],
    pulledDown: [20],
    glitchHigh: span(18, 20),
    glitchLow: span(1, 19),
    shared: [
      { pins: [19, 20], use: USB },
      { pins: span(33, 37), use: 'is taken on modules with octal flash or PSRAM' },
      { pins: [47, 48], use: 'is a 1.8 V pin on modules with 1.8 V octal memory' },
    ],
  },
  'esp32-c3': {
    title: 'ESP32-C3',
    buses: 1,
    console: { transmit: 21, receive: 20 },
    pins: span(0, 21),
    inputOnly: [],
    // Pin 11 is the flash's supply.
    flash: span(11, 17),
    strapping: [2, 8, 9],
    pulledUp: [6, 9, 19],
    pulledDown: [],
    glitchHigh: [18],
    glitchLow: [],
    shared: [{ pins: [18, 19], use: USB }],
  },
};
