/* global link */
// The C in manifests/moddable, behaving as its source does over ESP-IDF 6.0.2. What a steady sweep
// calls here allocates nothing, like the C that it stands for.
globalThis.sdk = (() => {
  const wire = link.wire;
  /** The clock passes 2^32 microseconds half a second after the start. */
  const ORIGIN_US = 2 ** 32 - 500_000;
  /** About one turn of the loop. */
  const TURN_US = 25;
  const PIECE_BYTES = 32;
  const NOTE_BYTES = 95;

  /** The S3 and C3 count the controller's 2 ms in a power of two of their 40 MHz clock. */
  const CHIPS = {
    esp32: { console: '1,3', buses: 2, timeoutUs: 2000, gaps: [20, 24, 28, 29, 30, 31], last: 39 },
    'esp32-s3': { console: '43,44', buses: 2, timeoutUs: 3277, gaps: [22, 23, 24, 25], last: 48 },
    'esp32-c3': { console: '21,20', buses: 1, timeoutUs: 3277, gaps: [], last: 21 },
  };
  const chip = CHIPS[wire.mcu()];

  /** With `losesArbitration`, a transfer on a stuck bus fails at once. */
  const faults = { losesArbitration: false };

  /** By pin: an input's pull, or what else has it. */
  const uses = [];
  function configure(pin, use) {
    if (pin > chip.last || chip.gaps.includes(pin)) throw new RangeError(`pin ${pin}`);
    if (uses[pin] === 'i2c' || uses[pin] === 'uart') wire.note(`fault: pin ${pin} is in use`);
    uses[pin] = use;
  }

  function setLevel(pin, high) {
    if (uses[pin] === 'output' || uses[pin] === 'open-drain')
      wire.drive(pin, !!high, uses[pin] === 'open-drain');
  }

  function isHigh(pin) {
    const use = uses[pin];
    if (use === 'i2c' || use === 'open-drain') return wire.sense(pin);
    // An output's input is turned off.
    return !!use && use !== 'output' && wire.sense(pin, use);
  }

  let controllersInUse = 0;

  /**
   * The driver does not wait for another master. If the bus is busy, it clocks it free and sends a
   * STOP, and tells no one. Each transfer on the simulated wire starts in that way.
   */
  class Controller {
    #config;
    #bus;

    constructor(sda, scl, hz) {
      this.#config = { sda, scl, hz };
    }
    write(address, bytes) {
      const startUs = wire.nowUs();
      return this.#result(this.#attach()?.write(address, bytes), startUs, bytes);
    }
    writeRead(address, bytes, into) {
      const startUs = wire.nowUs();
      return this.#result(this.#attach()?.writeRead(address, bytes, into), startUs, bytes);
    }
    release() {
      if (!this.#bus) return;
      this.#bus = uses[this.#config.sda] = uses[this.#config.scl] = undefined;
      controllersInUse--;
    }
    #attach() {
      if (this.#bus || controllersInUse === chip.buses) return this.#bus;
      controllersInUse++;
      configure(this.#config.sda, 'i2c');
      configure(this.#config.scl, 'i2c');
      return (this.#bus = wire.openBus(this.#config));
    }
    #result(status, startUs, bytes) {
      if (status === 0) return 0;
      // The controller gives up by itself, whatever time-out was asked.
      if (status === 2 && !faults.losesArbitration) wire.spend(chip.timeoutUs);
      return this.onFailure(wire.nowUs() - startUs, bytes.length);
    }
  }

  const CRC_TABLE = Int32Array.from({ length: 256 }, (_, value) => {
    for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
    return value;
  });

  const partitions = [];

  const esp32 = {
    startWatchdog: () => wire.note('watchdog'),
    feedWatchdog: () => wire.feedWatchdog(),
    resetReason: () => wire.resetReason(),
    unitId: () => wire.unitId(),
    restart() {
      wire.note('restart');
      wire.restart();
      throw new Error('this does not return');
    },
    leaveNote: (text) => wire.retain(text.replace(/[^ -~]/g, '?').slice(0, NOTE_BYTES)),
    takeNote() {
      const note = wire.retain(null);
      return note && ['software', 'panic'].includes(wire.resetReason()) ? note : undefined;
    },
    growHeap() {},
    reserve() {},
    keepData: (data) => Object.freeze(data, true),
    runFromRam() {},

    nowUs: () => ORIGIN_US + wire.nowUs(),
    wakeAfter: (us, run) => wire.wakeAfter(Math.max(Math.ceil(us), TURN_US), run),
    delayUs: (us) => wire.spend(us),

    openConsole(transmit, receive) {
      if (`${transmit},${receive}` !== chip.console) wire.note('fault: not the console');
      [transmit, receive].forEach((pin) => configure(pin, 'uart'));
    },
    send: (text) => wire.send(text),
    onReceive: (listener) =>
      wire.onReceive((text) => {
        for (let at = 0; at < text.length; at += PIECE_BYTES)
          listener(text.slice(at, at + PIECE_BYTES));
      }),

    openOutput(pin, high, openDrain) {
      configure(pin, openDrain ? 'open-drain' : 'output');
      setLevel(pin, high);
    },
    openInput: (pin, up, down) => configure(pin, up ? 'up' : down ? 'down' : 'none'),
    setLevel,
    isHigh,
    drivenLevel(pin) {
      const [enabled, levels] = wire.pinRegisters(pin & 32);
      return (enabled >> (pin & 31)) & 1 ? !!((levels >> (pin & 31)) & 1) : undefined;
    },

    openPartition(name, isSecond) {
      const flash = { journal: wire.flash, boards: wire.partition('boardFlash', 64) }[name];
      if (!flash) throw new Error('a partition is missing');
      partitions[isSecond ? 1 : 0] = flash;
      return flash.pageBytes * flash.pageCount;
    },
    readFlash: (offset, into, isSecond) => partitions[isSecond ? 1 : 0].read(offset, into),
    writeFlash: (offset, bytes, isSecond) => partitions[isSecond ? 1 : 0].write(offset, bytes),
    eraseFlash: (page, isSecond) => partitions[isSecond ? 1 : 0].erase(page),
    crc32(bytes) {
      let crc = -1;
      for (let at = 0; at < bytes.length; at++)
        crc = CRC_TABLE[(crc ^ bytes[at]) & 0xff] ^ (crc >>> 8);
      return ~crc >>> 0;
    },

    Controller,
  };
  return { faults, esp32 };
})();

// The SDK's XS has these two, and neither Node nor the tests' build of XS does. Only ASCII is exact.
ArrayBuffer.fromString = (text) => {
  // This XS's `flatMap` takes stack for each element, and the SDK's function takes none.
  const bytes = [];
  for (const it of text) bytes.push(...(it < '\x80' ? [it.charCodeAt(0)] : [0xc2, 0x80]));
  return new Uint8Array(bytes).buffer;
};
String.fromArrayBuffer = (buffer) =>
  new Uint8Array(buffer).reduce((text, code) => text + String.fromCharCode(code), '');
