/** What the host's tools say of a negative rail and an empty slot. */
import { expect, test } from 'vitest';
import { pathOf } from '../board/support.js';
import { railkeeper } from '../cli/bench.js';
import { eventually, series, startRig } from './rig.js';

const BOARD = pathOf('host-tests/fixtures/slots.yaml');

test.each(['status', 'power', 'doctor', 'input', 'output', 'config', 'report --out -'])(
  '"%s" finds nothing wrong with an empty slot',
  async (command) => {
    const { code, err } = await railkeeper(...command.split(' '), '--sim', BOARD);
    expect([code, err]).toEqual([0, '']);
  },
);

test('the metrics have the sign of a negative rail, and no chip that is not ready for an empty slot', async () => {
  const { metrics, simulation } = await startRig({ boards: [BOARD] });
  await eventually(async () => {
    const text = await metrics();
    expect(series(text, 'well')).toBe(1);
    expect(series(text, 'voltage_volts', 'channel="gate"')).toBeCloseTo(-2.7, 1);
    expect(series(text, 'voltage_limit_volts', 'channel="gate"', 'limit="under"')).toBe(-2.2);
    expect(series(text, 'chip_fitted', 'chip="u2"')).toBe(0);
    expect(series(text, 'chip_ready', 'chip="u2"')).toBeUndefined();
    expect(series(text, 'channel_fitted', 'channel="card_io"')).toBe(0);
    expect(series(text, 'input_fitted', 'input="card_good"')).toBe(0);
  });
  simulation.slot('card').fill();
  await eventually(async () => {
    const text = await metrics();
    expect(series(text, 'chip_ready', 'chip="u2"')).toBe(1);
    expect(series(text, 'voltage_volts', 'channel="card_io"')).toBeCloseTo(3.3, 1);
  });
});
