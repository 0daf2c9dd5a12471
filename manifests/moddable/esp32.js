/* global native, Native */
// The functions that esp32*.c define. hal/moddable/modules.d.ts describes them.

export const startWatchdog = native('xs_railkeeper_startWatchdog');
export const feedWatchdog = native('xs_railkeeper_feedWatchdog');
export const resetReason = native('xs_railkeeper_resetReason');
export const unitId = native('xs_railkeeper_unitId');
export const restart = native('xs_railkeeper_restart');
export const leaveNote = native('xs_railkeeper_leaveNote');
export const takeNote = native('xs_railkeeper_takeNote');
export const growHeap = native('xs_railkeeper_growHeap');
export const reserve = native('xs_railkeeper_reserve');
export const keepData = native('xs_railkeeper_keepData');
export const runFromRam = native('xs_railkeeper_runFromRam');

export const nowUs = native('xs_railkeeper_nowUs');
export const wakeAfter = native('xs_railkeeper_wakeAfter');
export const delayUs = native('xs_railkeeper_delayUs');

export const openConsole = native('xs_railkeeper_openConsole');
export const send = native('xs_railkeeper_send');
export const onReceive = native('xs_railkeeper_onReceive');

export const openOutput = native('xs_railkeeper_openOutput');
export const openInput = native('xs_railkeeper_openInput');
export const setLevel = native('xs_railkeeper_setLevel');
export const isHigh = native('xs_railkeeper_isHigh');
export const drivenLevel = native('xs_railkeeper_drivenLevel');

export const openPartition = native('xs_railkeeper_openPartition');
export const readFlash = native('xs_railkeeper_readFlash');
export const writeFlash = native('xs_railkeeper_writeFlash');
export const eraseFlash = native('xs_railkeeper_eraseFlash');
export const crc32 = native('xs_railkeeper_crc32');

export class Controller extends Native('xs_railkeeper_freeController') {
  constructor(sda, scl, hz, timeoutMs) {
    super();
    native('xs_railkeeper_newController').call(this, sda, scl, hz, timeoutMs);
  }
  write(address, bytes) {
    return native('xs_railkeeper_write').call(this, address, bytes);
  }
  writeRead(address, bytes, into) {
    return native('xs_railkeeper_writeRead').call(this, address, bytes, into);
  }
  release() {
    return native('xs_railkeeper_release').call(this);
  }
}
