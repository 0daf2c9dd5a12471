/** The scenes of a board file that is applied, and of a board with an app. */
import { APP_MISCHIEF } from '../faults/app.js';
import { APPLIES } from '../faults/apply.js';
import { arm, cue, over, restart, stepRails, stop, type, type Scene } from './cues.js';

export const SERVICE_SCENES: Record<string, Scene> = {
  'a tighter limit is applied'(dice, draft, { channels }) {
    const load = arm(draft.currents, channels.find(({ later }) => later)?.name, stop(1));
    if (!load) return undefined;
    return [
      cue(0, dice.pick(['file is applied', 'file is applied', ...Object.keys(APPLIES)])),
      cue(dice.pick([-100, 1200]), 'past the limit of the new file', load, 1200),
      dice.chance(0.7) ? cue(dice.between(900, 2400), 'ESP32 reset') : restart(dice, 2000),
    ];
  },

  'restarts under a file that was applied': (dice) => [
    cue(-900, 'file is applied'),
    cue(dice.between(0, 1300), dice.pick(['ESP32 reset', 'ESP32 reset', 'blackout'])),
    cue(2200, 'ESP32 reset'),
  ],

  'one file after another'(dice) {
    return [0, 900, 1800, 2700].flatMap((atMs) => [
      cue(atMs - 600, dice.pick(['file is applied', ...Object.keys(APPLIES)])),
      ...(dice.chance(0.3)
        ? [
            cue(
              atMs + dice.between(-300, 200),
              dice.pick(['ESP32 reset', 'ESP32 crash', 'stuck bus']),
            ),
          ]
        : []),
    ]);
  },

  'an over-voltage under a hostile app'(dice, draft, spec) {
    const rail = draft.app && arm(draft.rails, dice.pick(stepRails(spec)), stop(1));
    if (!rail) return undefined;
    const atMs = dice.pick([dice.between(0, 30), dice.between(0, 300)]);
    return [cue(0, dice.pick(Object.keys(APP_MISCHIEF)), undefined, 700), over(atMs, rail, 300)];
  },

  'a fed value that fails'(dice, draft, { fed }) {
    const name = dice.pick(fed)?.name;
    if (!name) return undefined;
    const { currents, inputs } = draft.app!.feeds;
    const entry = currents[name] ?? inputs[name];
    if (dice.chance(0.5)) {
      if (entry.onFault) entry.onUnreadable = stop(dice.below(2));
      // An input never goes stale, and is lost only with the app.
      return [cue(-400, 'value is not fed', name, 2600), cue(0, 'app throws', undefined, 60)];
    }
    return [
      cue(0, dice.pick(['fed value is at fault', 'fed value is undefined']), name, 900),
      ...dice.pick([
        [],
        [restart(dice, dice.between(0, 900))],
        [cue(dice.between(0, 900), 'app throws', undefined, 300)],
        [type(-100, 'power off'), type(600, 'power on')],
      ]),
    ];
  },
};
