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
