/** Tells the story of one run, line by line. */
import { InvalidArgumentError, Option } from 'commander';
import type { Rig } from './rig.js';

export type Range = [first: number, last: number];

export interface Replay {
  print(text: string): void;
  /** Also print the transfers between these two times. */
  transfersMs?: Range;
}

export const LAST_SEED = 2 ** 31 - 1;

export function parseRange(text: string): Range {
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(text) ?? [];
  if (+first <= +last && +last <= LAST_SEED) return [+first, +last];
  throw new InvalidArgumentError(
    `Give a number or a rising range such as 1-500, up to ${LAST_SEED}.`,
  );
}

export const verbose = new Option('--verbose', 'print the board, each fault and each console line');
export const transfers = new Option(
  '--transfers <from-to>',
  'print the transfers of those milliseconds too',
).argParser(parseRange);

export function tracer({ print }: Replay): (atUs: number, text: string) => void {
  return (atUs, text) => print(`${(atUs / 1000).toFixed(3).padStart(10)} ${text}`);
}

export function showTransfers(rig: Rig, [fromMs, toMs]: Range): void {
  const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');
  rig.checks.push({
    transfer({ chip, bytes, into, status, fault }) {
      if (rig.nowUs < 1000 * fromMs || rig.nowUs > 1000 * toMs) return;
      const answer = status ? ` status ${status}` : into ? ` -> ${hex(into)}` : '';
      rig.note(`  ${chip.name} ${hex(bytes)}${answer}${fault ? ` (${fault})` : ''}`);
    },
  });
}
