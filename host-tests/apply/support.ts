/** A simulated unit that takes board files, and the ways to hand it one. */
import { startFirmware } from '../../firmware/index.js';
import { createSimulation } from '../../hal/sim/index.js';
import { applyLines, compileBoard } from '../../tools/index.js';
import { events, exampleText } from '../firmware/rig.js';

export { events, listed } from '../firmware/rig.js';

export const STANDALONE = exampleText('standalone');

/** Fails if the text does not have what is to be replaced. */
export function edited(text, ...pairs) {
  for (let at = 0; at < pairs.length; at += 2) {
    const next = text.replace(pairs[at], pairs[at + 1]);
    if (next === text) throw new Error(`The file has no ${pairs[at]}`);
    text = next;
  }
  return text;
}

/** `standalone` with another upper limit on `core`, which reads 1 V. */
export const withCoreOver = (limit) =>
  edited(STANDALONE, 'over: 5 %\n    trim', `over: ${limit}\n    trim`);

export const fingerprintOf = (text) => compileBoard(text).tables.fingerprint;

/**
 * Boots the hardware that `text` describes, and waits until it has settled. The image has that file built
 * in, or is `image`. `sim.flashImage` restarts into another, and `sim.moves` lists what outputs did since.
 */
export function unit(text = STANDALONE, { image, wrap = (hal) => hal, ...options } = {}) {
  const board = compileBoard(text);
  const sim = createSimulation(board, options);
  let flashed = image ?? board;
  sim.boot((hal) => startFirmware(wrap(hal, sim), flashed));
  sim.run(600);
  sim.moves = [];
  sim.onSwitch((name, on) => sim.moves.push((on ? '+' : '-') + name));
  sim.flashImage = (next) => {
    flashed = next;
    sim.restart();
    sim.run(600);
  };
  return sim;
}

/** Sends every line, whatever the answers, and gives those. */
export const send = (sim, lines) => lines.map((line) => sim.command(line, 70_000).done);

/** Gives the first refusal, or else the last answer once the unit has had `settleMs` to restart. */
export function apply(sim, text, { settleMs = 600, ...options } = {}) {
  const answers = send(sim, applyLines(text, options));
  sim.run(settleMs);
  return answers.find(({ ok }) => !ok) ?? answers.at(-1);
}

export const running = (sim) => sim.command('info').done.fingerprint;

export const boardEvents = (sim) =>
  events(sim, 'board').map(({ state, reason, previous, fingerprint }) =>
    [state, reason, previous, fingerprint].filter(Boolean).join(' '),
  );
