/** The firmware keeps the chip's protocol, closes write-protect, and neither throws nor hangs. */
import type { ConsoleLine } from '../../../hal/sim/index.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import { THROWN } from '../taps.js';

export function conduct(rig: Rig): Check {
  const { sim } = rig;
  let lastSeq = 0;
  /** That of the event whose entry has been damaged, which may have been on its way out just then. */
  let damagedSeq = NaN;

  function judge(line: ConsoleLine): void {
    const ours = line.kind === 'task' && `${line.message}`.includes(THROWN);
    if ((line.kind === 'task' && !ours) || line.kind === 'interlock')
      rig.fail(line.kind, JSON.stringify(line));
  }

  return {
    step() {
      // A chip in safe state is out of service for as long as that lasts.
      for (const chip of sim.chips)
        if (chip.inSafeState && sim.isFitted(chip.description)) rig.trouble(chip, 'safe state');
      // The simulator judges each byte on the bus, and the pin after each wake-up.
      const [breach] = sim.breaches;
      if (breach?.rule === 'write-protect-left-open') rig.fail('write-protect', breach.message);
      else if (breach) rig.fail('protocol', `${breach.rule}: ${breach.chip}: ${breach.message}`);
      if (sim.stats.watchdogBites) rig.fail('watchdog', 'the watchdog reset the ESP32');
    },
    event(line) {
      const seq = line.seq as number;
      judge(line);
      if (line.kind === 'gpio1') rig.fail('write-protect', `${line.name} has GPIO1 ${line.state}`);
      if (line.stored === false) return;
      if (seq === lastSeq && seq === damagedSeq) {
        damagedSeq = NaN;
        rig.allow('damaged entry');
      } else if (seq <= lastSeq && rig.forgetful) rig.allow('dead flash');
      else if (seq <= lastSeq) rig.fail('seq', `${seq} follows ${lastSeq}`);
      lastSeq = seq;
    },
    damaged: (seq) => void (damagedSeq = seq),
    ended({ words, rows, done, typedUs }) {
      const ours = rig.taps.thrownUs >= typedUs;
      if (done?.error === 'internal-error' && !ours) rig.fail('task', `"${words.join(' ')}" threw`);
      if (words[0] === 'events') rows.forEach(judge);
    },
    unsettled() {
      const chip = sim.chips.find((each) => each.programming);
      return chip && `${chip.name} is in programming mode`;
    },
  };
}
