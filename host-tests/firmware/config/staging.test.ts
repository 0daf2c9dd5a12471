// The note of staged writes alone, with no chip behind it.
import { expect, it } from 'vitest';
import { createStaging } from '../../../firmware/config/staging.js';

const chip = { index: 0, table: { name: 'u1' } };

/** A life that begins with this note in the journal, and makes a move that loads nothing. */
function afterMove(left, isRead = true) {
  let note = left;
  const staging = createStaging({
    monitor: { chips: [chip], judge: { markGain() {} }, crossCheck: { suspend() {} } },
    memory: {
      isMounted: () => isRead,
      recall: () => (isRead ? note : undefined),
      remember: (_, value) => (note = value),
    },
    clock: { nowUs: 0 },
  });
  staging.begin(chip, { ofMove: true });
  staging.dropNote(chip);
  return { staged: staging.stageOf(chip).staged, note };
}

it('a move drops its own note', () => {
  expect(afterMove(undefined)).toEqual({ staged: false, note: undefined });
});

it('a load that a restart cut off is still owed after a move that came first', () => {
  expect(afterMove({ ofGain: true })).toMatchObject({ staged: true, note: { ofGain: true } });
});

it('a move before the journal is read takes it that a load was cut off', () => {
  const after = afterMove({ ofGain: true }, false);
  expect(after).toMatchObject({ staged: true, note: { ofGain: true, ofSettings: true } });
});
