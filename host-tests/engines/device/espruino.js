/* global link, E */
// The lowest calls of Espruino 2v29 on an ESP32, behaving as its source does (targets/esp32).
(() => {
  const wire = link.wire;
  const FREE_FLASH = 0x310000;
  const I2C_TIMEOUT_US = 1e6;
  const TIMER_MIN_INTERVAL_MS = 0.1;
  const CHARACTER_US = 87;
  const globals = {};

  let clockOffsetS = 0;
  globals.getTime = () => wire.nowUs() / 1e6 + clockOffsetS;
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
  const pins = { input: 0, openDrain: 0, taken: 0 };
  const bit = (pin) => 1 << (pin % 31);
  globals.pinMode = (pin, mode) => {
    pins.input = mode === 'input_pullup' ? pins.input | bit(pin) : pins.input & ~bit(pin);
    if (mode === 'opendrain_pullup') pins.openDrain |= bit(pin);
  };
  globals.digitalWrite = (pin, level) => {
    pins.taken |= bit(pin);
    if (!(pins.input & bit(pin))) wire.drive(pin, !!level, !!(pins.openDrain & bit(pin)));
  };
  globals.digitalRead = (pin) => (wire.sense(pin) ? 1 : 0);

  function I2C() {}
  I2C.prototype.setup = function (options) {
    this.pins = bit(options.sda) | bit(options.scl);
    pins.taken &= ~this.pins;
    this.bus = wire.openBus({ sda: options.sda, scl: options.scl, hz: options.bitrate });
  };
  /** Hardware throws for a NACK and for a time-out. Software sees no NACK at all. */
  I2C.prototype.transfer = function (address, bytes, into) {
    let status = 2;
    if (!(this.hardware && pins.taken & this.pins)) {
      status = into ? this.bus.writeRead(address, bytes, into) : this.bus.write(address, bytes);
    }
    if (!status) return;
    if (!this.hardware) {
      if (status === 2) throw new Error('I2C Error: Arbitration (start)');
      return;
    }
    if (status === 1) throw new Error("jshI2CWrite: slave doesn't ACK the transfer");
    wire.spend(I2C_TIMEOUT_US);
    throw new Error('jshI2CWrite:, Operation timeout because the bus is busy');
  };
  I2C.prototype.writeTo = function (address, bytes) {
    if (address.stop === false) this.request = bytes;
    else this.transfer(address.address || address, bytes);
  };
  I2C.prototype.readFrom = function (address, count) {
    const request = this.request;
    const into = new Uint8Array(count);
    into.fill(0xff);
    this.request = undefined;
    // After a STOP the chip has forgotten what was asked.
    if (request) this.transfer(address, request, into);
    return into;
  };
  globals.I2C = I2C;
  globals.I2C1 = Object.assign(new I2C(), { hardware: true });
  globals.I2C2 = Object.assign(new I2C(), { hardware: true });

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
  globals.require = (name) => (name === 'Flash' ? flash : undefined);

  // RTC_CNTL_RESET_STATE_REG: both cores' causes, under two bits that are set after any reset.
  globals.peek32 = (address) => {
    const cause = wire.resetReason() === 'power-on' ? 1 : 12;
    return address === 0x3ff48034 ? 0x3000 | (cause << 6) | cause : 0;
  };

  // A plain assignment would not replace a built-in object such as Serial1.
  Object.assign(globalThis, globals);
})();
