import type { Board } from '../../tools/board/board.js';
import type { Hal } from '../hal.js';
import type { Simulation } from '../sim/index.js';

/** The HAL under test, with its platform's lowest calls carried out on `sim.hal`. */
export interface Rig {
  hal: Hal;
  /** A fresh simulation of the board that the suite hands over, booted once. */
  sim: Simulation;
  close?(): void;
}

export type MakeRig = (board: Board) => Rig | Promise<Rig>;

/** By name: a sentence about behaviour. A check throws when it fails. */
export type Checks = Record<string, (hal: Hal, sim: Simulation) => void>;

export const FIRST_BUS = { sda: 21, scl: 22, hz: 400_000 };
export const SECOND_BUS = { sda: 18, scl: 19, hz: 100_000 };
export const FIRST_CHIP = 0x60;
export const SECOND_CHIP = 0x61;
/** On the second bus. */
export const FAR_CHIP = 0x62;
export const FREE_PIN = 23;
export const OTHER_FREE_PIN = 32;
export const INPUT_ONLY_PIN = 35;

export const BOARD_FILE = `
name: conformance
buses:
  first: { sda: 21, scl: 22, speed: 400 kHz }
  second: { sda: 18, scl: 19, speed: 100 kHz }
chips:
  u1: { bus: first, address: 0x60 }
  u2: { bus: first, address: 0x61 }
  u3: { bus: second, address: 0x62 }
rails:
  core: { chip: u1, input: VMON1, nominal: 1 V, under: 5 %, over: 5 % }
`;
