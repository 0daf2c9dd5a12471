/** `railkeeper/sim`: a simulated board behind a fake HAL. docs/simulator.md is its manual. */
export { BreachError, type Breach, type Rule } from './breaches.js';
export { BUS_FAULTS, type BusFault, type Request, type SimBus, type Transfer } from './bus.js';
export type { Chip, Flip } from './chip/chip.js';
export type { Fpga } from './chip/fpga.js';
export type { MissedTrigger, StoredRecord, Window } from './chip/memory.js';
export type { ConfigWrite } from './chip/registers.js';
export type { SetpointChange } from './chip/trim.js';
export type { Outage, PowerCut, Stats } from './esp32.js';
export type { FlashFault, FlashOperation, SimFlash } from './flash.js';
export type { PinChange } from './hardware.js';
export type * from './options.js';
export type { Rail } from './rail.js';
export { Random } from './random.js';
export { READING_NAMES, allReadings, type ReadingName, type Readings } from './readings.js';
export type { Current, Temperature } from './sensors.js';
export type { ConsoleLine, OutputLine } from './serial.js';
export { createSimulation, type Reply, type Simulation } from './simulation.js';
