// `npm run bench`: each figure beside its baselines. `-- --wire` leaves out the real engines.
import { engineFigures, fullChips } from './engines.js';
import { boundMs, protectedChips, worstReactionMs } from './reaction.js';
import * as wire from './wire.js';

const { eightChips, estimated } = wire;

const number = (value) => value.toLocaleString('en-US', { maximumFractionDigits: 2 });
const ms = (value) => `${number(value)} ms`;
const sum = (values) => values.reduce((total, value) => total + value, 0);

function print(name, figure, ...beside) {
  console.log(`  ${name.padEnd(58)}${figure.padStart(26)}   ${beside.join('; ')}`.trimEnd());
}

const named = (baselines) => baselines.map(([name, value]) => `${name} ${ms(value)}`);

console.log(
  'Simulated time, which leaves out the interpreter. Eight full chips, 400 kHz, period 0.',
);
const floor = wire.floorMs(eightChips);
const sweep = wire.sweepMs(eightChips);
print(
  'Sweep of 96 channels, with housekeeping',
  `${ms(sweep)} = ${number(sweep / floor)} x`,
  `floor ${ms(floor)}`,
  ...named(wire.baselines(wire.sweepMs)),
);
print(
  'The same with 150 us a transfer',
  ms(wire.sweepMs(estimated)),
  ...named(wire.baselines(wire.sweepMs, estimated)),
);
print(
  'Rail out of limits to alarm, worst',
  ms(wire.worstAlarmMs(eightChips)),
  ...named(wire.baselines(wire.worstAlarmMs)),
);
print(
  'The same if a page erase took no time',
  ms(wire.worstAlarmMs(eightChips, undefined, { eraseMs: 0 })),
);
for (const [overheadUs, periodMs] of [[0, 4], [150, 8], [0], [150]]) {
  const board = protectedChips(overheadUs, periodMs);
  const found = board.reactions.map(({ name }) => ({
    name,
    ms: worstReactionMs(board, name, 2500, { searchMs: 8000, tries: 2 }),
  }));
  const worst = found.reduce((a, b) => (b.ms > a.ms ? b : a));
  print(
    `Limit to output, ${overheadUs} us a transfer, ${periodMs ? `every ${periodMs} ms` : 'no fast rail'}`,
    ms(worst.ms),
    `bound ${ms(boundMs(board, worst.name))}`,
    `bound over worst at most ${number(Math.max(...found.map((each) => boundMs(board, each.name) / each.ms)))}`,
  );
}
const { stepMs, eraseMs } = wire.longestStep();
print('Longest step', ms(stepMs), `a page erase ${ms(eraseMs)}`);
for (const [name, windows] of Object.entries(wire.recordingOff())) {
  print(
    `Recording off for ${name === 'one' ? 'one record' : 'a full log'}, longest window`,
    ms(Math.max(...windows)),
    `${ms(sum(windows))} in all, in ${windows.length}`,
  );
}
for (const chips of [1, 2, 4]) {
  const board = fullChips(chips);
  print(`Sweep of ${chips} chip(s)`, ms(wire.sweepMs(board)), `floor ${ms(wire.floorMs(board))}`);
}
for (const records of [30, 300]) {
  const { listed, startMs, listMs } = wire.journalCost(records);
  print(`Start on a journal of ${listed} records`, ms(startMs), `listing them ${ms(listMs)}`);
}
print('Flash for one incident on the demo board', `${number(wire.incidentBytes())} bytes`);

if (!process.argv.includes('--wire')) {
  console.log('\nThe real engines, on this computer.');
  await engineFigures(({ engine, name, unit, value, baseline, reason }) => {
    if (value === undefined) return print(`${engine}: ${name}`, 'not measured', reason);
    const flat = baseline ? [`flat loop ${number(baseline)}`, `${number(value / baseline)} x`] : [];
    print(`${engine}: ${name}`, `${number(value)} ${unit}`, ...flat);
  });
}
