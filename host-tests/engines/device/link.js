/* global exchange */
// Inside the engine: `wire` is the simulated ESP32's hardware, in the shape of a HAL. Each call is
// a request to board.ts, and each reply brings the simulated time.
globalThis.link = (() => {
  const link = { nowUs: 0, dueUs: 0, wake: undefined, receive: undefined, buses: [] };

  const ask = (request) => {
    const reply = JSON.parse(exchange(JSON.stringify(request)));
    link.nowUs = reply[0];
    return reply[1];
  };

  function Bus(config) {
    this.id = ask(['openBus', config.sda, config.scl, config.hz]);
    link.buses[this.id] = this;
  }
  Bus.prototype.write = function (address, bytes) {
    return ask(['write', this.id, address, bytes.join()]);
  };
  Bus.prototype.writeRead = function (address, bytes, into) {
    const reply = ask(['writeRead', this.id, address, bytes.join(), into.length]);
    if (!reply[0]) into.set(reply[1]);
    return reply[0];
  };
  Bus.prototype.recover = function () {
    ask(['recover', this.id]);
  };
  link.Bus = Bus;

  const partition = (name, pageCount) => ({
    pageBytes: 4096,
    pageCount,
    read: (offset, into) => into.set(ask(['flashRead', name, offset, into.length])),
    write: (offset, bytes) => ask(['flashWrite', name, offset, bytes.join()]),
    erase: (page) => ask(['flashErase', name, page]),
  });

  link.wire = {
    nowUs: () => link.nowUs,
    wakeAfter: (us, run) => {
      link.wake = run;
      link.dueUs = link.nowUs + us;
      ask(['wakeAfter', us]);
    },
    feedWatchdog: () => ask(['feedWatchdog']),
    openBus: (config) => new Bus(config),
    openPin: (pin, high) => {
      ask(['drive', pin, high]);
      return { write: (level) => ask(['drive', pin, level]) };
    },
    flash: partition('flash', 16),
    send: (text) => ask(['send', text]),
    onReceive: (listener) => {
      link.receive = listener;
    },
    resetReason: () => ask(['resetReason']),
    unitId: () => ask(['unitId']),

    // Below the level of a HAL.
    partition,
    restart: () => ask(['restart']),
    drive: (pin, high, openDrain) => ask(['drive', pin, high, openDrain]),
    sense: (pin, pull) => ask(['sense', pin, pull]),
    pinRegisters: (first) => ask(['pinRegisters', first]),
    mcu: () => ask(['mcu']),
    retain: (text) => ask(['retain', text]),
    step: (bus, step, byte) => ask(['step', bus, step, byte]),
    spend: (us) => ask(['spend', us]),
    note: (text) => ask(['note', text]),
  };

  link.handle = (order) => {
    if (order[0] === 'evaluate') return (0, eval)(order[1]);
    if (order[0] === 'wake') link.wake();
    else if (link.receive) link.receive(order[1].map((it) => String.fromCharCode(it)).join(''));
    return undefined;
  };

  /** Carries out the host's orders until it says to go on with the script. */
  link.serve = () => {
    let order = ask(['idle']);
    while (order[0] !== 'proceed') order = ask(['idle', link.handle(order)]);
  };
  return link;
})();
