/* global link */
// The modules of Moddable SDK 8.2.3 for an ESP32, behaving as its source does (modules/io,
// modules/base) over ESP-IDF 6.0.2. What a steady sweep calls here allocates nothing, like the C
// that it stands for.
globalThis.sdk = (() => {
  const wire = link.wire;
  /** `Time.ticks` goes negative half a second after the start. */
  const ORIGIN_US = 2 ** 31 * 1000 - 500_000;
  /** Our guess at one turn of the event loop. */
  const TURN_US = 25;
  const FIFO_BYTES = 128;
  const WRITABLE_BELOW_BYTES = 10;
  const CHARACTER_US = 10e6 / 115_200;

  /** The S3 and C3 count the controller's 2 ms in a power of two of their 40 MHz clock. */
  const CHIPS = {
    esp32: { console: '1,3', buses: 2, timeoutUs: 2000, gaps: [20, 24, 28, 29, 30, 31], last: 39 },
    'esp32-s3': { console: '43,44', buses: 2, timeoutUs: 3277, gaps: [22, 23, 24, 25], last: 48 },
    'esp32-c3': { console: '21,20', buses: 1, timeoutUs: 3277, gaps: [], last: 21 },
  };
  const chip = CHIPS[wire.mcu()];
  const NOTE_BYTES = 95;

  /**
   * While `flashErrors` is above zero, the flash driver reports that many errors. With
   * `losesArbitration`, a transfer on a stuck bus fails at once. `openUs` is the time that it
   * takes to open an I2C device.
   */
  const faults = { flashErrors: 0, losesArbitration: false, openUs: 0 };

  const Time = {
    get microseconds() {
      return ORIGIN_US + wire.nowUs();
    },
    get ticks() {
      return Math.floor(this.microseconds / 1000) | 0;
    },
  };

  // The event loop: timers, then the serial port's interrupt.
  const timers = [];
  let fifoEmptyAtUs = 0;
  let writableAtUs = Infinity;
  let onWritable;
  let turning = false;
  let watched = false;

  const freeBytes = () =>
    FIFO_BYTES - Math.ceil(Math.max(fifoEmptyAtUs - wire.nowUs(), 0) / CHARACTER_US);

  function plan() {
    if (turning) return;
    let nextUs = writableAtUs;
    for (let i = 0; i < timers.length; i++) nextUs = Math.min(nextUs, timers[i].dueUs);
    if (nextUs < Infinity) wire.wakeAfter(Math.max(nextUs - wire.nowUs(), TURN_US), turn);
  }

  function turn() {
    turning = true;
    for (let i = 0; i < timers.length; i++) {
      const timer = timers[i];
      if (timer.dueUs > wire.nowUs()) continue;
      timer.dueUs += timer.repeatMs * 1000;
      timer.run();
      if (timer.repeatMs) continue;
      timer.freed = true;
      timer.dueUs = Infinity;
    }
    if (writableAtUs <= wire.nowUs()) {
      writableAtUs = Infinity;
      onWritable(freeBytes());
    }
    if (!watched) wire.feedWatchdog();
    turning = false;
    plan();
  }

  const Timer = {
    set(run, ms = 0, repeatMs = 0) {
      const timer = { run, dueUs: 0, repeatMs, freed: false };
      timers.push(timer);
      Timer.schedule(timer, ms, repeatMs);
      return timer;
    },
    /** Counts whole milliseconds from the last tick, and so may fire early. */
    schedule(timer, ms, repeatMs = 0) {
      if (timer.freed) throw new SyntaxError('invalid');
      timer.repeatMs = ms === undefined ? -1 : repeatMs;
      timer.dueUs =
        ms === undefined ? Infinity : (Math.floor(wire.nowUs() / 1000) + (ms | 0)) * 1000;
      plan();
    },
  };

  const pinsInUse = new Set();
  function claim(pin) {
    if (pin > chip.last || chip.gaps.includes(pin)) throw new Error('invalid pin');
    if (pinsInUse.has(pin)) throw new Error('in use');
    pinsInUse.add(pin);
  }

  /** By an input's mode. */
  const PULLS = ['none', 'up', 'down'];

  class Digital {
    static Input = 0;
    static InputPullUp = 1;
    static InputPullDown = 2;
    static Output = 8;
    static OutputOpenDrain = 9;

    constructor({ pin, mode, initialValue = 0 }) {
      claim(pin);
      this.pin = pin;
      this.mode = mode;
      if (mode >= Digital.Output) this.write(initialValue);
    }
    read() {
      if (this.mode >= Digital.Output) throw new Error("can't read output");
      if (this.closed) throw new SyntaxError('invalid');
      return wire.sense(this.pin, PULLS[this.mode]) ? 1 : 0;
    }
    write(level) {
      if (this.mode < Digital.Output) throw new Error("can't write input");
      wire.drive(this.pin, !!level, this.mode === Digital.OutputOpenDrain);
    }
    close() {
      this.closed = true;
      pinsInUse.delete(this.pin);
    }
  }

  const devices = new Set();
  const onPins = (data) => [...devices].filter((it) => it.options.data === data);

  /**
   * The driver does not wait for another master. If the bus is busy, it clocks it free and sends a
   * STOP, and tells no one. Each transfer on the simulated wire starts in that way.
   */
  class I2C {
    constructor(options) {
      const { data, clock, hz, address } = options;
      const others = onPins(data);
      if (others.some((it) => it.options.address === address)) throw new Error('duplicate address');
      const buses = new Set([data, ...[...devices].map((it) => it.options.data)]);
      if (buses.size > chip.buses) throw new Error("can't create bus");
      if (!others.length) [data, clock].forEach(claim);
      if (faults.openUs) wire.spend(faults.openUs);
      this.options = options;
      this.bus = wire.openBus({ sda: data, scl: clock, hz });
      devices.add(this);
    }
    /** Always ends with a STOP, whatever a second argument says. */
    write(bytes) {
      this.check(this.bus.write(this.options.address, bytes), 'write failed');
    }
    /** After a STOP the chip has forgotten what was asked. */
    read(into) {
      into.fill(0xff);
    }
    writeRead(bytes, into) {
      this.check(this.bus.writeRead(this.options.address, bytes, into), 'writeRead failed');
    }
    check(status, message) {
      // The controller gives up by itself, whatever time-out was asked.
      if (status === 2 && !faults.losesArbitration) wire.spend(chip.timeoutUs);
      if (status) throw new Error(message);
    }
    close() {
      const { data, clock } = this.options;
      this.bus = undefined;
      if (!devices.delete(this) || onPins(data).length) return;
      pinsInUse.delete(data);
      pinsInUse.delete(clock);
    }
  }

  class Serial {
    constructor(options) {
      const isUart0 = !options.port && `${options.transmit},${options.receive}` === chip.console;
      if (!isUart0 || options.baud !== 115_200) wire.note('fault: not the console');
      [options.transmit, options.receive].forEach(claim);
      onWritable = options.onWritable;
      writableAtUs = 0;
      wire.onReceive((text) => {
        this.received = Uint8Array.from(text, (it) => it.charCodeAt(0)).buffer;
        options.onReadable(text.length);
      });
      plan();
    }
    read() {
      const { received } = this;
      this.received = undefined;
      return received;
    }
    write(bytes) {
      if (bytes.length > freeBytes()) throw new Error('output full');
      const text = Array.from(bytes, (it) => String.fromCharCode(it)).join('');
      if (wire.send(text) < text.length) wire.note('fault: output lost');
      fifoEmptyAtUs = Math.max(fifoEmptyAtUs, wire.nowUs() + 1) + bytes.length * CHARACTER_US;
      writableAtUs = fifoEmptyAtUs - WRITABLE_BELOW_BYTES * CHARACTER_US;
      plan();
    }
  }

  function failIfDue(message) {
    if (!faults.flashErrors) return;
    faults.flashErrors--;
    throw new Error(message);
  }
  const partition = {
    status: () => ({ blockLength: wire.flash.pageBytes, blocks: wire.flash.pageCount }),
    read: (into, offset) => failIfDue('read failed') ?? wire.flash.read(offset, into),
    write: (bytes, offset) => failIfDue('write failed') ?? wire.flash.write(offset, bytes),
    eraseBlock: (block) => failIfDue('erase failed') ?? wire.flash.erase(block),
  };

  return {
    faults,
    time: Time,
    timer: Timer,
    digital: Digital,
    i2c: I2C,
    serial: Serial,
    flash: {
      open({ path }) {
        if (path !== 'journal') throw new Error("can't find partition");
        return partition;
      },
    },
    esp32: {
      startWatchdog() {
        watched = true;
        wire.note('watchdog');
      },
      feedWatchdog: () => wire.feedWatchdog(),
      resetReason: () => wire.resetReason(),
      isHigh: (pin) => wire.sense(pin),
      leaveNote: (text) => wire.retain(text.replace(/[^ -~]/g, '?').slice(0, NOTE_BYTES)),
      takeNote() {
        const note = wire.retain(null);
        return note && ['software', 'panic'].includes(wire.resetReason()) ? note : undefined;
      },
    },
  };
})();
