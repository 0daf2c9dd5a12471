/* global link, E */
// The lowest calls of Espruino on an ESP32, behaving as its source does (targets/esp32).
// I2C is in espruino-i2c.js.
(() => {
  const wire = link.wire;
  const FREE_FLASH = 0x310000;
  const TIMER_MIN_INTERVAL_MS = 0.1;
  const CHARACTER_US = 87;
  const globals = {};

  let clockOffsetS = 0;
  globals.getTime = () => wire.nowUs() / 1e6 + clockOffsetS;
  globals.getSerial = () => {
    const digits = wire.unitId().split(':').join('');
    return digits.substr(0, 8) + '-' + digits.substr(8);
  };
  globals.setTime = (seconds) => {
    clockOffsetS = seconds - wire.nowUs() / 1e6;
  };

  // Until the watchdog is enabled and taken from the idle loop, it cannot bite.
  let fedByIdleLoop = true;
  E.enableWatchdog = (seconds, automatic) => {
    fedByIdleLoop = automatic !== false;
    wire.note('watchdog ' + seconds + (fedByIdleLoop ? ' s, automatic' : ' s'));
  };
  E.kickWatchdog = () => wire.feedWatchdog();

  let timerId = 0;
  let timerRun;
  const fire = () => {
    const run = timerRun;
    timerRun = undefined;
    if (fedByIdleLoop) wire.feedWatchdog();
    if (run) run();
  };
  globals.setTimeout = (run, ms) => {
    if (timerRun) wire.note('fault: a second timer');
    timerRun = run;
    wire.wakeAfter(Math.floor(Math.max(ms, TIMER_MIN_INTERVAL_MS) * 1000 + 0.5), fire);
    timerId = (timerId % 2) + 1;
    return timerId;
  };
  globals.clearTimeout = (id) => {
    if (id === undefined) throw new Error('clearTimeout(undefined) not allowed');
    if (id === timerId) timerRun = undefined;
  };

  // One bit a pin. `taken`: written as a GPIO, and so no longer routed to an I2C controller.
  const pins = { openDrain: 0, taken: 0, modes: (link.pinModes = []) };
  const bit = (pin) => 1 << (pin % 31);
  const PULLS = { input: 'none', input_pullup: 'up', input_pulldown: 'down' };
  globals.pinMode = (pin, mode) => {
    pins.modes[pin] = mode;
    if (mode === 'opendrain_pullup') pins.openDrain |= bit(pin);
  };
  globals.digitalWrite = (pin, level) => {
    if (typeof pin !== 'number') throw new Error('Invalid pin');
    pins.taken |= bit(pin);
    if (!PULLS[pins.modes[pin]]) wire.drive(pin, !!level, !!(pins.openDrain & bit(pin)));
  };
  globals.digitalRead = (pin) => (wire.sense(pin, PULLS[pins.modes[pin]]) ? 1 : 0);

  const i2c = link.espruinoI2c(pins, bit);
  Object.assign(globals, i2c);

  // While the prompt has the port, input goes there.
  let promptHasPort = true;
  let onData;
  E.setConsole = (device, options) => {
    promptHasPort = device !== null;
    wire.note((promptHasPort ? 'prompt' : 'no prompt') + (options.force ? ', forced' : ''));
  };
  globals.Serial1 = {
    write: (text) => {
      let left = text.substr(wire.send(text));
      if (left) wire.note('fault: output blocked');
      while (left) {
        wire.spend(CHARACTER_US);
        left = left.substr(wire.send(left));
      }
    },
    on: (event, listener) => {
      if (event === 'data') onData = listener;
    },
  };
  wire.onReceive((text) => {
    if (onData && !promptHasPort) onData(text);
  });

  // The simulated flash fails silently, and takes any address outside itself for a breach.
  const flash = {
    read: (length, address) => {
      const into = new Uint8Array(length);
      wire.flash.read(address - FREE_FLASH, into);
      return length > 0 ? into : undefined;
    },
    write: (bytes, address) => wire.flash.write(address - FREE_FLASH, bytes),
    erasePage: (address) => wire.flash.erase(Math.floor((address - FREE_FLASH) / 4096)),
  };
  const wifi = { stopAP: () => wire.note('access point closed') };
  globals.require = (name) => (name === 'Flash' ? flash : name === 'Wifi' ? wifi : undefined);

  // With no prompt, Espruino tells only these listeners. A test calls them through `link`.
  link.listeners = {};
  if (typeof process === 'undefined') {
    E.on = (event, listener) => (link.listeners[event] = listener);
    globals.process = { on: E.on };
  }

  // Typed arrays got these two methods only in 2v27.
  if (typeof ArrayBufferView === 'undefined') {
    globals.ArrayBufferView = Object.getPrototypeOf(Uint8Array);
    delete globals.ArrayBufferView.prototype.some;
    delete globals.ArrayBufferView.prototype.every;
  }

  // RTC_CNTL_STORE0_REG outlasts every reset but a power-on.
  const STORE0 = 0x3ff4804c;
  let store0 = wire.retain(null) | 0;
  if (wire.resetReason() === 'power-on') store0 = 0;
  wire.retain('' + store0);
  globals.poke32 = (address, value) => {
    if (address !== STORE0) return i2c.poke32(address, value);
    store0 = value;
    wire.retain('' + value);
  };

  // RTC_CNTL_RESET_STATE_REG: both cores' causes, under two bits that are set after any reset.
  globals.peek32 = (address) => {
    if (address === STORE0) return store0;
    // GPIO_ENABLE_REG and GPIO_OUT_REG, and the same for the pins from 32 up.
    const gpio = [0x3ff44020, 0x3ff44004, 0x3ff4402c, 0x3ff44010].indexOf(address);
    if (gpio >= 0) return wire.pinRegisters(32 * (gpio >> 1))[gpio & 1];
    if (address !== 0x3ff48034) return i2c.peek32(address);
    // A watchdog, a panic and a software restart all give 12.
    const cause = wire.resetReason() === 'power-on' ? 1 : 12;
    return 0x3000 | (cause << 6) | cause;
  };

  // On the ESP32, and not on Linux, a built-in function loses the arguments that are bound to it.
  ['digitalWrite', 'digitalRead', 'pinMode', 'peek32', 'poke32', 'setTimeout'].forEach((name) => {
    const builtIn = globals[name];
    builtIn.bind = (_self, bound) =>
      bound === undefined ? builtIn : (it) => builtIn(undefined, it);
  });

  // A plain assignment would not replace a built-in object such as Serial1.
  Object.assign(globalThis, globals);
})();
