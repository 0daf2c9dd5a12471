/** The package's main entry. The simulator is `railkeeper/sim`. */
export { decodeConfig, type Setting } from './asc/config.js';
export { parseDump } from './asc/dump.js';
export { decodeRecord } from './asc/record.js';
export type { DecodedRecord, RailVerdict, RecordChannel, Signal, Verdict } from './asc/record.js';
export { applyLines, type ApplyOptions } from './board/apply-lines.js';
export { BoardError, compileBoard, type Problem } from './board/compile.js';
export { loadBoard } from './board/load.js';
export { loadApp } from './build/app/index.js';
export { startFirmware } from './start.js';

export type * from '../firmware/protocol/lines.js';
export type { Tables } from '../firmware/protocol/tables.js';
export type * from '../hal/hal.js';
export type * from './board/board.js';
