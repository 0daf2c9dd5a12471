/* global link, sdk, usage */
// The C in manifests/moddable-app. Code takes no time on the simulated board, so while the app is
// marked as running, each bytecode that XS has counted is charged at the next look at the clock.
(() => {
  const wire = link.wire;
  /** 80 instructions of the C3 at 160 MHz. */
  const BYTECODE_US = 0.5;
  const nowUs = sdk.esp32.nowUs;
  const pins = [];
  let countedTo;

  function charge() {
    wire.spend((usage(0) - countedTo) * BYTECODE_US);
    countedTo = usage(0);
  }

  sdk.esp32.nowUs = () => {
    if (countedTo !== undefined) charge();
    return nowUs();
  };
  sdk.esp32app = {
    /** A test sets this for the life after a restart, from the last of the notes. */
    mark: false,
    markApp(inside) {
      if (!inside) charge();
      wire.note(inside ? 'inside' : 'outside');
      countedTo = inside ? usage(0) : undefined;
    },
    takeAppMark: () => sdk.esp32app.mark,
    openPwm(pin, hz, percent) {
      wire.note(`pwm ${pin} ${hz} Hz ${percent} %`);
      return pins.push([pin, hz]) - 1;
    },
    setDuty: (channel, percent) => wire.note(`pwm ${pins[channel].join(' ')} Hz ${percent} %`),
  };
})();
