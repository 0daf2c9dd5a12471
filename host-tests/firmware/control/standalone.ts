// The standalone example, running, and its three enables as a pattern of digits.
import { compileBoard } from '../../../tools/board/compile.js';
import { exampleText, standalone, start } from '../rig.js';

export const OUTPUTS = ['core_en', 'aux_en', 'io_en'];
export const levels = (sim) => OUTPUTS.map((name) => Number(sim.outputIsOn(name))).join('');
export const powerState = (sim) => sim.command('power').done.state;
export const variant = (from, to) => compileBoard(exampleText('standalone').replace(from, to));
export const running = (options = {}, board = standalone) =>
  start(board, { settleMs: 500, ...options });

/** The patterns that the outputs go through in the next `ms`. */
export function patterns(sim, ms) {
  const seen = [levels(sim)];
  sim.runUntil(() => void (seen.at(-1) === levels(sim) || seen.push(levels(sim))), ms);
  return seen.join(' ');
}
