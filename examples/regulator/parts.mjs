// A model of the regulator, for "railkeeper sim" and for the test. It leaves the factory at 1.2 V.
const EXPONENT = -9;
const FACTORY_WORD = Math.round(1.2 * 2 ** -EXPONENT);

export default function addParts(sim) {
  const regulator = { word: FACTORY_WORD, amps: 20, writes: 0 };
  const bytesOf = (word) => [word & 0xff, word >> 8];
  const setWord = (word) => {
    regulator.word = word;
    sim.rail('core').drift(1000 * word * 2 ** EXPONENT - 850);
  };
  setWord(FACTORY_WORD);
  regulator.part = sim.attach('main', 0x40, {
    write([command, low, high]) {
      if (command !== 0x21) return false;
      regulator.writes++;
      setWord(low | (high << 8));
    },
    read([command]) {
      const amps = sim.outputIsOn('core_en') ? regulator.amps : 0;
      if (command === 0x20) return [EXPONENT & 0x1f];
      if (command === 0x21) return bytesOf(regulator.word);
      // READ_IOUT, in quarters of an ampere.
      if (command === 0x8c) return bytesOf(((-2 & 0x1f) << 11) | Math.round(4 * amps));
    },
    reset: () => setWord(FACTORY_WORD),
  });
  return regulator;
}
