/** The C in manifests/moddable-app. */
declare module 'railkeeper/esp32app' {
  export function markApp(inside: boolean): void;
  /** Whether the mark was set before this start, once. */
  export function takeAppMark(): boolean;
  /** Returns the channel. There are four. */
  export function openPwm(pin: number, hz: number, percent: number): number;
  export function setDuty(channel: number, percent: number): void;
}
