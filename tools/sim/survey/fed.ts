/** The faults on what an app feeds. A stand-in feeds them, since a survey does not run the app. */
import type { Board } from '../../board/board.js';
import { forceFed } from '../stand-in.js';
import type { Fault } from './faults.js';

const NOUNS = { millivolts: 'voltage', milliamps: 'current', millicelsius: 'temperature' };
/** Our choice: a fault goes well past its limit. */
const PAST_SHARE = 0.1;
const LEAST_PAST = 50;

function feeding(name: string, kind: string, key: Fault['key'], value?: number | boolean): Fault {
  return { name, kind, key, strike: (simulation) => forceFed(simulation, name, value) };
}

export function fedFaults({ app, domains, tables }: Board): Fault[] {
  const steps = domains.flatMap((domain) => domain.steps);
  const onChannels = (app?.channels ?? []).flatMap((channel): Fault[] => {
    const { name, unit } = channel;
    const moves = (['over', 'under'] as const).flatMap((side): Fault | [] => {
      const limit = channel[side];
      if (limit === undefined) return [];
      const past = Math.round(Math.max(LEAST_PAST, PAST_SHARE * Math.abs(limit)));
      const value = side === 'over' ? limit + past : limit - past;
      const fault = feeding(name, `${side}-${NOUNS[unit]}`, 'onFault', value);
      return { ...fault, move: { value, unit, side, limit } };
    });
    return [...moves, feeding(name, 'lost reading', 'onUnreadable')];
  });
  const onInputs = (tables.inputs ?? []).flatMap(({ name, fed, onFault, onUnreadable }) => [
    ...(fed && onFault ? [feeding(name, 'active', 'onFault', true)] : []),
    ...(fed && steps.some(({ inputs }) => inputs.includes(name))
      ? [feeding(name, 'inactive', 'onLost', false)]
      : []),
    ...(fed && onUnreadable ? [feeding(name, 'lost reading', 'onUnreadable')] : []),
  ]);
  return [...onChannels, ...onInputs];
}
