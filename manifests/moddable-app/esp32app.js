/* global native */
// The functions that esp32-app.c defines. hal/moddable/app-module.d.ts describes them.

export const markApp = native('xs_railkeeper_markApp');
export const takeAppMark = native('xs_railkeeper_takeAppMark');
export const openPwm = native('xs_railkeeper_openPwm');
export const setDuty = native('xs_railkeeper_setDuty');
