/** `npm run damage [WORD]`: every single damage of every kind of exchange, or of those with that word. */
import { KINDS, sweep } from './sweep.js';

const FAULTS = ['wrongAction', 'wrongValue', 'wrongCode', 'unconfirmed'] as const;
const row = (name: string, ...cells: (string | number)[]): void =>
  console.log(name.padEnd(30) + cells.map((cell) => String(cell).padStart(13)).join(''));

const totals = [0, 0, ...FAULTS.map(() => 0)];
row(
  '',
  'damages',
  'exchanges',
  'wrong action',
  'wrong value',
  'wrong code',
  'exit code 3',
  'delay, ms',
);
for (const kind of KINDS) {
  const name = kind.command ?? 'connecting';
  if (!name.includes(process.argv[2] ?? '')) continue;
  const tally = await sweep(kind);
  const counts = [tally.tried, tally.exchanges, ...FAULTS.map((fault) => tally[fault].length)];
  counts.forEach((count, column) => (totals[column] += count));
  row(name, ...counts, Math.round(tally.delayMs));
  for (const fault of FAULTS) {
    for (const damage of tally[fault].slice(0, 3)) console.log(`  ${fault}:`, damage);
  }
}
row('all', ...totals);
process.exitCode = totals[0] === 0 || totals.slice(2).some(Boolean) ? 1 : 0;
