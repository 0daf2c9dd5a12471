/* global native */
// What ECMA-419 does not offer. The bodies are in esp32.c.

export function startWatchdog() {
  return native('xs_railkeeper_startWatchdog').call(this);
}

export function feedWatchdog() {
  return native('xs_railkeeper_feedWatchdog').call(this);
}

export function resetReason() {
  return native('xs_railkeeper_resetReason').call(this);
}

export function isHigh(pin) {
  return native('xs_railkeeper_isHigh').call(this, pin);
}

export function leaveNote(text) {
  return native('xs_railkeeper_leaveNote').call(this, text);
}

export function takeNote() {
  return native('xs_railkeeper_takeNote').call(this);
}
