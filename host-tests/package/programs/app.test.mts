// A user's host test of the regulator example, in TypeScript, against the installed package.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { loadApp, loadBoard, startFirmware } from 'railkeeper';
import type { App } from 'railkeeper/app';
import { createSimulation } from 'railkeeper/sim';
import app from './app.js';

const board = loadBoard('board.yaml');

function comesOn(given: App): boolean {
  const sim = createSimulation(board);
  let setpoint = [0, 0];
  sim.attach('main', 0x40, {
    write: (bytes) => void (setpoint = [bytes[1], bytes[2]]),
    read: (bytes) => (bytes[0] === 0x20 ? [0x17] : bytes[0] === 0x21 ? setpoint : [0, 0]),
  });
  sim.boot((hal) => startFirmware(hal, board, given));
  return sim.runUntil(() => sim.outputIsOn('core_en'), 2000);
}

test('the app runs as it is imported', () => assert.ok(comesOn(app)));

test('the app runs as it is built', async () => assert.ok(comesOn(await loadApp(board))));

export const mistaken: App = (it) => {
  // @ts-expect-error no event has that kind
  it.on('alram', () => {});
  // @ts-expect-error a value is not text
  it.feed('core_load', '1');
  // @ts-expect-error an input has no such state
  it.on('input', ({ state }) => state === 'on');
};
