/* global link, getTime, peek32 */
// What an image with an app calls on Espruino beside the rest. Code takes no time on the simulated
// board, so each look at the clock inside the app is charged.
(() => {
  const wire = link.wire;
  /** Our choice: a look and a few statements, at the speeds in docs/performance.md. */
  const LOOK_US = 2000;
  const timeNow = getTime;
  Object.assign(globalThis, {
    getTime: () => {
      if (peek32(0x3ff4804c) === 0x524b0002) wire.spend(LOOK_US);
      return timeNow();
    },
    analogWrite: (pin, share, options) =>
      wire.note('pwm ' + pin + ' ' + options.freq + ' Hz ' + Math.floor(100 * share + 0.5) + ' %'),
  });
})();
