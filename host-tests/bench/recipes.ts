// The baselines: two plain ways to read the ADC, one channel after another, on the same simulator.
const WRITE_MEAS_CTRL = 0x51;
const READ_MEAS_CTRL = 0x52;
const CONFIRMATIONS = 3;

function read(bus, address, register) {
  const byte = new Uint8Array(1);
  bus.writeRead(address, Uint8Array.of(READ_MEAS_CTRL, register), byte);
  return byte[0];
}

export const RECIPES = {
  /** Select, poll until DONE, read the high byte. */
  'data sheet recipe'(bus, address, mux) {
    bus.write(address, Uint8Array.of(WRITE_MEAS_CTRL, 0, mux));
    let low;
    do low = read(bus, address, 1);
    while ((low & 7) !== 1);
    return (read(bus, address, 2) << 5) | (low >> 3);
  },
  /** With no wait for the result, so its low byte can be the last channel's. */
  'select-low-high'(bus, address, mux) {
    bus.write(address, Uint8Array.of(WRITE_MEAS_CTRL, 0, mux));
    const low = read(bus, address, 1);
    return (read(bus, address, 2) << 5) | (low >> 3);
  },
};

/** Firmware that does nothing but sweep with a recipe, and tell of a rail at half its voltage. */
export function sweeper(board, recipe) {
  const { buses, chips, channels } = board.tables;
  const analog = channels.filter((channel) => (channel.mux & 0x3f) < 0x20);
  return (hal) => {
    const bus = hal.openBus(buses[0]);
    const alarmed = new Set();
    let at = 0;
    const step = () => {
      const channel = analog[at++ % analog.length];
      const isLow = () =>
        2 * recipe(bus, chips[channel.chip].address, channel.mux) < 0.6 * channel.nominal;
      let lows = 0;
      const wanted = alarmed.has(channel) || (channel.mux & 0x3f) > 9 ? 1 : CONFIRMATIONS;
      while (lows < wanted && isLow()) lows++;
      if (lows === CONFIRMATIONS) {
        alarmed.add(channel);
        hal.send('{"kind":"alarm"}\n');
      } else if (!lows) alarmed.delete(channel);
      hal.feedWatchdog();
      hal.wakeAfter(0, step);
    };
    hal.wakeAfter(0, step);
  };
}
