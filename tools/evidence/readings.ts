/** How grave one reading is, by the same verdict as its board's. */
import type { ReadingLine } from '../../firmware/protocol/lines.js';
import { toneOfState, type Tone } from '../words/tones.js';
import { judge } from './verdict.js';

export function toneOfReading(reading: ReadingLine): Tone {
  const { health } = judge({ readings: [reading] });
  return health === 'ok' ? toneOfState(reading.state) : health;
}
