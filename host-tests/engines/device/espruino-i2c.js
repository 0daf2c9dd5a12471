/* global link */
// I2C under Espruino on an ESP32: the two hardware controllers at the level of their registers
// (ESP-IDF's soc/i2c_reg.h and driver/i2c.c), and Espruino's own calls on top of them.
// `pins.taken` has the bit of each pin that was written as a GPIO, and so left its controller.
link.espruinoI2c = (pins, bit) => {
  const wire = link.wire;
  const DRIVER_TIMEOUT_US = 1e6;
  // About 10,000 instructions, as counted in an emulator.
  const POLL_US = 40;
  const FIFO_BYTES = 32;
  const END_DETECT = 0x008;
  const TRANS_COMPLETE = 0x080;
  const TIME_OUT = 0x100;
  const ACK_ERR = 0x400;
  const DONE = 0x8000;

  const misuse = (what) => wire.note('fault: I2C controller ' + what);

  function I2C() {}
  I2C.prototype.setup = function (options) {
    this.pins = bit(options.sda) | bit(options.scl);
    this.bus = wire.openBus({ sda: options.sda, scl: options.scl, hz: options.bitrate });
    if (!this.hardware) return void (pins.taken |= this.pins);
    pins.taken &= ~this.pins;
    this.commands = [];
    this.sending = [];
    this.received = [];
    this.flags = this.comingFlags = 0;
    // The driver enables its interrupts, and allows a pause of eight bits.
    this.interrupts = TRANS_COMPLETE | TIME_OUT | ACK_ERR;
    this.pauseUs = 8e6 / options.bitrate;
    this.pausedAtUs = undefined;
    this.wedged = false;
  };

  /** One whole transfer, from START to STOP. */
  I2C.prototype.transfer = function (address, bytes, into) {
    if (this.hardware && pins.taken & this.pins) return 2;
    return into ? this.bus.writeRead(address, bytes, into) : this.bus.write(address, bytes);
  };

  /** The hardware driver throws for a NACK and for a time-out. Software sees no NACK at all. */
  I2C.prototype.raise = function (status) {
    if (!this.hardware) {
      if (status === 2) throw new Error('I2C Error: Arbitration (start)');
    } else if (status === 1) throw new Error("jshI2CWrite: slave doesn't ACK the transfer");
    else if (status === 2) {
      wire.spend(DRIVER_TIMEOUT_US);
      throw new Error('jshI2CWrite:, Operation timeout because the bus is busy');
    }
  };
  // In hardware, `stop: false` only puts the STOP off until the next call, which finds the bus busy.
  I2C.prototype.writeTo = function (address, bytes) {
    if (address.stop === false && !this.hardware) this.request = bytes;
    else this.raise(this.transfer(address.address || address, bytes));
  };
  I2C.prototype.readFrom = function (address, count) {
    const request = this.request || new Uint8Array(0);
    const into = new Uint8Array(count);
    into.fill(0xff);
    this.request = undefined;
    this.raise(this.transfer(address, request, into));
    return into;
  };

  /** The commands up to a STOP or an END, as one letter each byte or condition, or undefined. */
  I2C.prototype.takeList = function () {
    let steps = '';
    for (let at = 0; at < this.commands.length; at++) {
      const command = this.commands[at];
      const letter = 'SwrPE'.charAt(command >> 11);
      const moves = letter === 'w' || letter === 'r';
      if (!letter || (moves && !(command & 255))) return undefined;
      this.commands[at] = DONE;
      // Capitals: a write that does not check the acknowledge, and a read that gives none.
      const plain = letter === 'w' ? command & 0x100 : !(command & 0x400);
      steps += moves ? (plain ? letter : letter.toUpperCase()).repeat(command & 255) : letter;
      if (letter === 'P' || letter === 'E') return steps;
    }
    return undefined;
  };

  /** A list that is a whole write, or a write, a repeated start and a read. Returns its status. */
  I2C.prototype.runWhole = function (steps) {
    const parts = steps.slice(1, -1).split('S');
    const wanted = parts.length > 1 ? parts[1].length - 1 : 0;
    const reading = wanted ? 'Sw' + 'r'.repeat(wanted - 1) + 'R' : '';
    const sent = parts[0].length;
    const fifo = this.sending;
    const known = steps === 'S' + 'w'.repeat(sent) + reading + 'P' && !(fifo[0] & 1);
    if (!known || fifo.length < sent || (wanted && fifo[sent] !== fifo[0] + 1)) {
      misuse('was given ' + steps + ' for the bytes ' + fifo.join());
      return 2;
    }
    const into = wanted ? new Uint8Array(wanted) : undefined;
    const status = this.transfer(fifo[0] >> 1, new Uint8Array(fifo.slice(1, sent)), into);
    // What a failed transfer did not send stays in the FIFO.
    fifo.splice(0, status ? 1 : wanted ? sent + 1 : sent);
    for (let at = 0; at < wanted && !status; at++) this.received.push(into[at]);
    return status;
  };

  /** A list that starts or ends with the bus held. */
  I2C.prototype.runPart = function (steps) {
    if (pins.taken & this.pins) return 2;
    if (this.pausedAtUs !== undefined && wire.nowUs() - this.pausedAtUs > this.pauseUs) return 2;
    this.pausedAtUs = undefined;
    for (let at = 0; at < steps.length; at++) {
      const step = steps.charAt(at);
      if (step === 'E') this.pausedAtUs = wire.nowUs();
      else if (step === 'r' || step === 'R') this.received.push(wire.step(this.bus.id, step));
      else {
        const status = wire.step(this.bus.id, step, step === 'w' ? this.sending.shift() : 0);
        if (status) return status;
      }
    }
    return 0;
  };

  I2C.prototype.start = function () {
    if (this.comingFlags) return misuse('was started while it ran');
    if (this.wedged) return;
    const steps = this.takeList();
    if (!steps) return misuse('has no valid list of commands');
    const pauses = steps.endsWith('E');
    const whole = !pauses && this.pausedAtUs === undefined;
    const status = whole ? this.runWhole(steps) : this.runPart(steps);
    if (this.received.length > FIFO_BYTES) misuse('overran its FIFO');
    // A held line can stop the state machine with no flag at all, until the next reset.
    this.wedged = status === 2;
    if (status === 1) this.comingFlags = ACK_ERR | TRANS_COMPLETE;
    else if (!status) this.comingFlags = pauses ? END_DETECT : TRANS_COMPLETE;
  };

  /** The first look after a start is too early. The driver's handler clears what it is told of. */
  I2C.prototype.poll = function () {
    const flags = this.flags;
    if (!flags && !this.comingFlags) wire.spend(POLL_US);
    // Between two parts, the interpreter takes far longer than eight bits.
    if (this.comingFlags === END_DETECT) wire.spend(5 * POLL_US);
    this.flags |= this.comingFlags & ~this.interrupts;
    this.comingFlags = 0;
    return flags;
  };

  I2C.prototype.peek = function (register) {
    if (register === 0x20) return this.poll();
    if (register === 0x08) return this.wedged || this.pausedAtUs !== undefined ? 0x10 : 0;
    if (register !== 0x1c) return misuse('has no model of register ' + register);
    if (this.comingFlags || !this.received.length) misuse('had nothing to read');
    return this.received.shift();
  };

  I2C.prototype.poke = function (register, value) {
    if (register === 0x58) this.commands = new Uint16Array(value);
    else if (register === 0x24) this.flags &= ~value;
    else if (register === 0x04 && value === 0x33) this.start();
    else if (register === 0x18) {
      this.fifosInReset = value & 0x3000;
      if (value & 0x1000) this.received = [];
      if (value & 0x2000) this.sending = [];
    } else if (register === 0x28) this.interrupts = value;
    else if (register === 0x0c) this.pauseUs = (value & 0xfffff) / 80;
    else misuse('was written ' + value + ' at ' + register);
  };

  /** Only this way in is safe: on the other bus, writes to one address can be lost. */
  I2C.prototype.push = function (byte) {
    if (this.sending.length === FIFO_BYTES) misuse('was overfilled');
    else if (!this.fifosInReset) this.sending.push(byte & 255);
  };

  const I2C1 = Object.assign(new I2C(), { hardware: true });
  const I2C2 = Object.assign(new I2C(), { hardware: true });
  const controllerAt = (address) => {
    const page = address >> 12;
    if (page === 0x3ff53) return I2C1;
    if (page === 0x3ff67) return I2C2;
    throw new Error('No model of the register at ' + address.toString(16));
  };
  return {
    I2C: I2C,
    I2C1: I2C1,
    I2C2: I2C2,
    peek32: (address) => controllerAt(address).peek(address & 0xfff),
    poke32: (address, value) => {
      if (address === 0x6001301c) I2C1.push(value);
      else if (address === 0x6002701c) I2C2.push(value);
      else controllerAt(address).poke(address & 0xfff, value);
    },
  };
};
