/* global link */
// Cuts the link's wire loose from the simulator for a long steady run. The bus then answers from
// a recording of a healthy board, the clock charges wire time, and nothing here allocates.
globalThis.steady = (recording) => {
  // Espruino searches a scope in order, so what each transfer needs comes first.
  let nowUs = link.nowUs;
  const chips = [];
  let readings = 0;
  let dueUs = link.dueUs;
  let wake = link.wake;
  const burstUs = recording.burstUs;
  const selectUs = recording.selectUs;

  recording.chips.forEach((recorded) => {
    const chip = { burst: undefined, bursts: [], monitor: recorded.monitor, answers: [] };
    recorded.bursts.forEach((it) => (chip.bursts[it[0]] = new Uint8Array(it[1])));
    recorded.answers.forEach((it) => (chip.answers[it[0]] = new Uint8Array(it[1])));
    chip.burst = chip.bursts[recorded.mux];
    chips[recorded.address] = chip;
  });

  // `keyOf` in steady.ts has the same sum.
  const housekeeping = (chip, bytes, into) => {
    nowUs += Math.ceil((21 + 9 * (bytes.length + into.length)) * recording.bitUs);
    const monitor = bytes[1] === 0x07 && bytes[0] === 0x52 ? chip.monitor : 0;
    into.set(chip.answers[(bytes[0] << 20) | (bytes[1] << 12) | (monitor << 8) | into.length]);
  };
  link.Bus.prototype.writeRead = (address, bytes, into) => {
    if (bytes[1] || bytes[0] !== 0x52) housekeeping(chips[address], bytes, into);
    else {
      nowUs += burstUs;
      readings++;
      into.set(chips[address].burst);
    }
    return 0;
  };
  // A healthy board is only ever written to select an input or a byte of the monitor record.
  link.Bus.prototype.write = (address, bytes) => {
    const chip = chips[address];
    nowUs += selectUs;
    if (bytes[1]) chip.monitor = bytes[2];
    else chip.burst = chip.bursts[bytes[2]];
    return 0;
  };
  link.wire.nowUs = () => nowUs;
  link.wire.feedWatchdog = () => {};
  link.wire.wakeAfter = (us, run) => {
    dueUs = nowUs + us;
    wake = run;
  };

  /** Runs until that many more readings have been taken, and returns the simulated time. */
  return (count) => {
    const startUs = nowUs;
    for (const goal = readings + count; readings < goal; wake()) if (dueUs > nowUs) nowUs = dueUs;
    return nowUs - startUs;
  };
};
