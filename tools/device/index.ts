/** Talking to a board's console from the host. */
export { CONNECT_TIMEOUT_MS, Device, type Connection, type ConnectionState } from './device.js';
export type { CommandOptions } from './exchange.js';
export { DeviceError, type DeviceFailure, type Link, type LinkListener } from './link.js';
export { mergeBySeq, onlyReads, rowsOf } from './protocol.js';
export type { Anchor, DeviceInfo, Reply, Row, Unasked } from './protocol.js';
export { openSerial } from './serial.js';
