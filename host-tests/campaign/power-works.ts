/** The changes of power state that the power-cut tests interrupt, on the search's small board. */
import type { Work } from './cuts.js';
import type { Rig } from './rig.js';
import { FAULTS, UPSETS, design, options, reach } from './search/small-board.js';

/** Past the time at which a start counts as finished, and is saved as such. */
const FINISHED_US = 60_000;

const isOff = ({ sim }: Rig): boolean => !sim.outputIsOn('core_en');
const printed = (kind: string) => (rig: Rig) => !!rig.tally[`event ${kind}`];
const hasStarted = (rig: Rig) => {
  const { sim } = rig;
  let onUs = Infinity;
  return (): boolean => {
    if (!isOff(rig) && sim.rail('io').millivolts > 3200) onUs = Math.min(onUs, rig.nowUs);
    return rig.nowUs > onUs + FINISHED_US;
  };
};

/** From `state`, the event sets off the work. A fault lasts until the checks have had their say. */
function change(state: string, event: string | undefined, finished: Work['finished']): Work {
  const mends = new WeakMap<Rig, () => void>();
  return {
    design,
    options,
    // Most operations are readings, where every place is the same.
    places: [false, 0.75],
    prepare: (rig) => reach(rig, state),
    begin(rig) {
      if (event && event in FAULTS) mends.set(rig, FAULTS[event](rig));
      else if (event) UPSETS[event](rig);
    },
    finished,
    mend: (rig) => mends.get(rig)?.(),
  };
}

const when = (done: (rig: Rig) => boolean) => (rig: Rig) => () =>
  done(rig) && !rig.terminal.commands.length;

export const POWER_CASES: [string, Work][] = [
  ['a start', change('off', 'on', hasStarted)],
  ['an ordered stop', change('on', 'off', when(isOff))],
  ['an immediate stop', change('on', 'over-voltage', when(printed('action')))],
  ['a retry', change('retrying', undefined, hasStarted)],
  ['a latch', change('on', 'over-current', when(printed('latch')))],
  ['the clearing of a latch', change('latched', 'clear', when(printed('unlatch')))],
];
