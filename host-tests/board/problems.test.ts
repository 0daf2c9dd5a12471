import { describe, expect, test } from 'vitest';
import { BoardError, compileBoard } from '../../tools/board/compile.js';
import {
  onChip,
  problemsOf,
  read,
  spell,
  TRIM,
  withCore,
  withCurrent,
  withRail,
  withTemperature,
} from './support.js';

const RAILS = 'rails: { r: { input: VMON1, nominal: 1 V, under: 5 % } }\n';
const OUTPUT = 'outputs: { o: { output: HVOUT1 } }\n';
const STEP = '{ output: o, rails: r }';
const EIGHT = read('manifests/boards/eight-chips.yaml');

const withSda = (pin) => withCore('').replace('sda: 21', `sda: ${pin}`);
const withAddress = (address) => withCore('').replace('0x60', address);
const twoChips = (second, body = RAILS.replace('r: {', 'r: { chip: u1,')) =>
  `buses: { main: { sda: 21, scl: 22 } }\nchips: { u1: { address: 0x60, writeProtectPin: 4 }, u2: { ${second} } }\n${body}`;
const trimmed = (keys) => withCore(`trim: { min: 0.92 V, max: 1.08 V, ${keys} }`);
const sequenced = (steps, rails = RAILS, outputs = OUTPUT) =>
  onChip(`${rails}${outputs}sequence: { steps: [${steps}] }`);

test('mistakes of shape and of electronics come together, each with its line and a remedy', () => {
  const text = `name: x
perod: 10 ms
buses:
  main: { sda: 34, scl: 22 }
chips:
  u1: { address: 0xC0 }
rails:
  a: { input: VMON5, nominal: 1.0, trim: { min: 0.9 V, max: 1.1 V } }
  b:
    input: VMON5
    nominal: 5 V
    over: 6.1 V
`;
  let error;
  try {
    compileBoard(text);
  } catch (caught) {
    error = caught;
  }
  expect(error).toBeInstanceOf(BoardError);
  expect(error.problems.map(({ line }) => line)).toEqual([2, 4, 6, 8, 8, 10, 12]);
  for (const { line, cause, remedy } of error.problems) {
    expect(remedy).toMatch(/^[A-Z].*[.?]$/);
    expect(error.message).toContain(`line ${line}: ${cause}. ${remedy}`);
  }
});

describe('one mistake is one problem', () => {
  test.each([
    ['an empty file', '# nothing\n', /^1: the file is empty/],
    ['a file with no chips', 'buses: { main: { sda: 21, scl: 22 } }', /"chips" is missing/],
    ['a misspelt key', withCore('ovre: 5 %'), /^3: .*"ovre"\. Did you mean "over"\?/],
    [
      'a misspelt required key',
      withRail('input: VMON1, nominl: 1 V, over: 5 %'),
      /Did you mean "nominal"/,
    ],
    ['a key in snake case', withCore('', 'write_protect_pin: 4'), /Did you mean "writeProtectPin"/],
    ['no space after a colon', withRail('input:VMON1, nominal: 1 V'), /space after the colon/],
    ['a key with no value', withCore('over: '), /over: the value is missing/],
    ['a repeated key', withCore('over: 5 %, over: 6 %'), /duplicate key "over"/],
    [
      'a repeated key in JSON',
      '{"buses": {"b": {"sda": 21, "scl": 22}},\n"chips": {"u": {"address": 96,\n"address": 97}}}',
      /^3: .*duplicate key.*line 2/,
    ],
    ['a tab as indentation', 'buses:\n\tmain: 1', /^2: .*Indent with spaces/],
    ['a code fence', `${withCore('')}\`\`\`\n`, /^4: .*Markdown/],
    [
      'a comment in the style of C',
      '// rev B\n{\n\t"name": "b",\n\t"buses": {}\n}',
      /^1: .*Start it with #/,
    ],
    ['a second document', `${withCore('')}---\nname: b`, /^4: .*one board/],
    ['a number with no unit', withRail('input: VMON1, nominal: 3.3'), /"3.3" has no unit/],
    ['the wrong unit', withCore('over: 2 A'), /"2 A" is not a voltage or a percentage/],
    [
      'a comma between braces',
      withRail('input: VMON1, nominal: 1,050 V'),
      /comma in "1,050 V" is ambiguous/,
    ],
    [
      'a comma on its own line',
      onChip('rails:\n  r:\n    input: VMON1\n    nominal: 1,050 V'),
      /^6: .*comma/,
    ],
    ['a point for thousands', withCurrent('over: 6.000 mA'), /point in "6.000 mA" is ambiguous/],
    ['a number past all bounds', withCore('over: 1e999 V'), /is not a number/],
    ['a name with a space', withCore('').replace(' r:', ' my rail:'), /cannot be a name/],
    ['a name of 25 characters', withCore('').replace(' r:', ` ${'a'.repeat(25)}:`), /1 to 24/],
    ['the name __proto__', withCore('').replace(' r:', ' __proto__:'), /reserves the name/],
    [
      'one name for a rail and a temperature',
      `${withCore('')}temperatures: { R: { input: TMON1 } }`,
      /^4: .*name "R" is used twice.*line 3/,
    ],
    ['an unknown chip', withCore('chip: U11'), /no chip is named "U11"\. Did you mean "u1"/],
    ['a channel with no chip, of two', twoChips('address: 0x61', RAILS), /"chip" is missing/],

    ['an input-only pin', withSda(35), /pin 35 is input-only/],
    ['a flash pin', withSda(6), /pin 6 is wired to the ESP32's flash/],
    ['a console pin', withSda(1), /serial console/],
    ['a pin that does not exist', withSda(24), /does not exist/],
    ['a pin used twice', withCore('', 'writeProtectPin: 22'), /pin 22 is used twice/],
    [
      'an output on the write-protect pin',
      onChip('outputs: { o: { pin: 4 } }', 'writeProtectPin: 4'),
      /pin 4 is used twice/,
    ],
    ['a bus that is too fast', withSda('21, speed: 1 MHz'), /to 400 kHz/],
    ['an 8-bit address', withAddress('0xC0'), /8-bit address.*7-bit address, 0x60/],
    ['a low reserved address', withAddress('0x07'), /reserved/],
    ['a high reserved address', withAddress('0x78'), /reserved/],
    ['an address used twice', twoChips('address: 96'), /address 0x60 is used twice/],
    [
      'a ninth chip',
      EIGHT.replace('chips:\n', 'chips:\n  u0: { address: 0x68 }\n'),
      /there are 9, and the limit is 8/,
    ],
    [
      'a period that the bus cannot meet',
      EIGHT.replace('0 ms', '25 ms'),
      /^4: period: the bus cannot meet 25 ms.*27 ms/,
    ],
    [
      'a bus too slow for its housekeeping',
      EIGHT.replace('400 kHz', '20 kHz'),
      /no time for readings/,
    ],

    [
      'an input used twice',
      onChip('rails:\n  a: { input: VMON1, nominal: 1 V }\n  b: { input: vmon1, nominal: 1 V }'),
      /^5: .*VMON1 of u1 is used twice.*line 4/,
    ],
    [
      'a limit past the range of VMON',
      withRail('input: VMON5, nominal: 5 V, over: 5.9 V'),
      /ends at 5.9 V/,
    ],
    [
      'a limit past the range of HVMON',
      withRail('input: HVMON, nominal: 12 V, over: 10 %'),
      /ends at 13.2 V/,
    ],
    [
      'a limit past the range at the top of trim',
      withRail('input: VMON1, nominal: 5 V, over: 10 %, trim: { min: 5 V, max: 5.5 V }'),
      /6.05 V is past/,
    ],
    [
      '12 V on VMON',
      withRail('input: VMON5, nominal: 12 V, under: 5 %, over: 5 %'),
      /divider or HVMON/,
    ],
    ['a negative rail', withRail('input: VMON5, nominal: -5 V'), /out of range/],
    ['a limit on the wrong side', withCore('under: 1.05 V'), /not below the nominal 1 V/],
    [
      'a warning past its fault limit',
      withCore('warnOver: 6 %, over: 5 %'),
      /1.05 V is not above warnOver/,
    ],
    ['hysteresis that never clears', withCore('over: 2 %, hysteresis: 30 mV'), /would not clear/],
    ['a divider on VCCA', withRail('input: VCCA, nominal: 3.3 V, divider: 2'), /inside the chip/],
    [
      'trips on VCCA',
      withRail('input: VCCA, nominal: 3.3 V, trips: { over: 5 % }'),
      /no comparators/,
    ],
    [
      'a trip that no code gives',
      withRail('input: VMON1, nominal: 5.8 V, trips: { over: 1 % }'),
      /no trip point above 5.8 V/,
    ],
    ['a current past the lowest gain', withCurrent('over: 50 A'), /ends at 40 A/],
    [
      'a current past the named gain',
      withCurrent('over: 6 A', 'settings: { HIMON: { gainA: 100 } }'),
      /ends at 4 A.*line 2/,
    ],
    ['a percentage of no current', withCurrent('over: 20 %'), /needs a nominal/],
    ['a temperature past the sensor', withTemperature('over: 170 C'), /past the sensor's range/],
    [
      'temperature limits the wrong way round',
      withTemperature('under: 90 C, over: 0 C'),
      /not above under/,
    ],
    [
      'a temperature on a disabled input',
      withTemperature('', 'settings: { TMON1: { diode: disabled } }'),
      /never have a reading/,
    ],

    ['trim on VMON5', withRail(`input: VMON5, nominal: 1 V, ${TRIM}`), /VMON5 has no trim cell/],
    ['a trim range the wrong way round', withCore('trim: { min: 1.1 V, max: 0.9 V }'), /Swap them/],
    [
      'a trim range without nominal',
      withCore('trim: { min: 1.1 V, max: 1.2 V }'),
      /leaves out the nominal/,
    ],
    ['a step below one count', trimmed('step: 1 mV'), /Use 2 mV/],
    [
      'a VID code outside the range',
      trimmed('codeRange: { last: 40, base: 1 V, step: 10 mV }'),
      /code 0x09 gives 1.09 V/,
    ],
    ['a VID code given twice', trimmed('codes: { 16: 1 V, 0x10: 1 V }'), /given twice/],
    ['a binary VID code with no prefix', trimmed('codes: { 0101: 1 V }'), /0b10010/],
    [
      'a named setpoint on a trimmed rail',
      withCore(TRIM, 'settings: { TRIM1: { profile0: 1 V } }'),
      /^2: .*undo every VID move/,
    ],
    [
      'manual mode on a trimmed rail',
      withCore(TRIM, 'settings: { TRIM1: { mode: manual } }'),
      /manual mode/,
    ],
    [
      'a trim loop that would clip',
      withRail(
        'input: VMON1, nominal: 3.3 V, trim: { min: 3 %, max: 3 % }',
        'settings: { TRIM1: { attenuator: false } }',
      ),
      /would clip/,
    ],
    [
      'a comparator set twice',
      withCore('trips: { over: 7 % }', 'settings: { VMON1: { tripA: 1.2 V } }'),
      /contradicts.*line 2/,
    ],
    [
      'a comparator set beside its ladder',
      withCore(`${TRIM}, trips: { over: 7 % }`, 'settings: { VMON1: { tripA: 1.2 V } }'),
      /same comparator/,
    ],
    [
      'a gain that contradicts a trip point',
      onChip('', 'settings: { IMON1: { tripA: 8 mV, gainA: 10 } }'),
      /contradicts/,
    ],
    [
      'a value that the chip does not have',
      onChip('', 'settings: { HVOUT1: { voltage: 9 V } }'),
      /6 V, 8 V, 10 V, 12 V/,
    ],
    [
      'GPIO1 driven from both ends',
      onChip('', 'writeProtectPin: 4, settings: { GPIO1: { direction: output } }'),
      /would short/,
    ],

    ['an output with no line', onChip('outputs: { o: { activeLow: true } }'), /not connected/],
    [
      'an output with two lines',
      onChip('outputs: { o: { pin: 23, output: GPIO2 } }'),
      /has an ESP32 pin/,
    ],
    [
      'one line with two names',
      onChip('outputs: { a: { output: GPIO2 }, b: { output: GPIO2 } }'),
      /GPIO2 of u1 is used twice/,
    ],
    [
      'an output routed elsewhere',
      onChip(OUTPUT, 'settings: { HVOUT1: { source: GPIO5 } }'),
      /needs I2C control/,
    ],
    ['a sequence with no steps', sequenced(''), /has 0 items/],
    [
      'an output in two steps',
      sequenced(
        `${STEP}, { output: o, rails: s }`,
        RAILS.replace('} }', '}, s: { input: VMON2, nominal: 1 V, under: 5 % } }'),
      ),
      /output o is used twice/,
    ],
    [
      'a sequenced rail with no under limit',
      sequenced(STEP, RAILS.replace('under', 'over')),
      /up at 0 V/,
    ],
    [
      'a sequenced pin that starts on',
      sequenced(STEP, RAILS, 'outputs: { o: { pin: 23, initiallyOn: true } }\n'),
      /sequence owns/,
    ],
    [
      'an action on an output of the sequence',
      sequenced(STEP, RAILS.replace('%', '%, onFault: { action: output, output: o, state: off }')),
      /sequence owns output o/,
    ],
    [
      'an output action with no state',
      withCore('onFault: { action: output, output: o }') + OUTPUT,
      /"state" is missing/,
    ],
    ['power-down without a sequence', withCore('onUnreadable: power-down'), /the board has none/],
    [
      'a safe VID outside the trim range',
      withCore(`${TRIM}, onFault: { action: vid, voltage: 0.9 V }`),
      /outside the trim range/,
    ],
    [
      'a safe VID past a fixed limit',
      withCore(`${TRIM}, under: 0.95 V, onFault: { action: vid, voltage: 0.94 V }`),
      /would be refused/,
    ],
    [
      'a safe VID on a fixed rail',
      withCore('onFault: { action: vid, voltage: 0.9 V }'),
      /has no trim/,
    ],
    [
      'a safe VID for a temperature, with no rail',
      withTemperature('onFault: { action: vid, voltage: 1 V }'),
      /"rail" is missing/,
    ],
    [
      'retries without end',
      withCore(`${TRIM}, onFault: { action: vid, voltage: 1 V, retries: 1000 }`),
      /0 to 100/,
    ],
    ['retries of a report', withCore('onFault: { action: report, retries: 1 }'), /no meaning/],
  ])('%s', (_, text, message) => {
    expect(problemsOf(text)).toEqual([expect.stringMatching(message)]);
  });
});

describe('a board that could work compiles, with a warning about', () => {
  test.each([
    [
      'a write-protect pin that boots with a pull-up',
      withCore('', 'writeProtectPin: 18'),
      /^2: .*pull-up/,
    ],
    [
      'a write-protect pin that is a strapping pin',
      withCore('', 'writeProtectPin: 5'),
      /strapping/,
    ],
    ['a bus on the flash-voltage pin', withSda(12), /1.8 V flash/],
    ['a bus below 100 kHz', withSda('21, speed: 50 kHz'), /100 to 400 kHz/],
    [
      'an output that a reset switches on',
      `${withCore('')}outputs: { o: { pin: 25 } }`,
      /may switch on/,
    ],
    [
      'a step that safe state switches on',
      sequenced(STEP, RAILS, OUTPUT.replace('T1', 'T1, activeLow: true')),
      /out of order/,
    ],
    ['an address that looks like hex', withAddress('60'), /write 0x60/],
    ['addresses from two families', twoChips('address: 0x51'), /upper four bits/],
    ['a divider on HVMON', withRail('input: HVMON, nominal: 24 V, divider: 2'), /advises against/],
    ['VCCA at another voltage', withRail('input: VCCA, nominal: 5 V'), /2.8 V to 3.6 V/],
    ['a percentage that looks like a share', withCore('under: 95 %'), /puts this at 50 mV/],
    ['a limit in the noise', withCore('over: 1.007 V'), /7 mV from a healthy 1 V.*off by 8 mV/],
    [
      'a tolerance in the noise, once',
      withRail('input: VMON1, nominal: 1 V, tolerance: ±0.5 %'),
      /off by 8 mV/,
    ],
    [
      'the same behind a divider',
      withRail('input: VMON1, nominal: 12 V, divider: 10, over: +70 mV'),
      /off by 80 mV/,
    ],
    [
      'the same behind the attenuator',
      withRail('input: VMON1, nominal: 3.3 V, warnUnder: -20 mV'),
      /off by 24 mV/,
    ],
    [
      'the same at the bottom of a trim range',
      withRail('input: VMON1, nominal: 1 V, over: 1 %, trim: { min: 0.7 V, max: 1 V }'),
      /7 mV from a healthy 0.7 V/,
    ],
    ['a fixed limit inside the trim range', withCore(`${TRIM}, over: 1.05 V`), /stays put/],
    [
      'a trip in a gap of the table',
      withRail('input: VMON1, nominal: 3.3 V, trips: { over: 3.9 V }'),
      /3.779 V, far from the 3.9 V/,
    ],
    [
      'a comparator that would stay tripped',
      withCore('trips: { under: 0.5 % }'),
      /keep it tripped/,
    ],
    [
      'a current trip far from any code',
      withCurrent('trips: { fast: 3 A }'),
      /10 A, far from the 3 A/,
    ],
    ['a period that leaves little time', EIGHT.replace('0 ms', '28 ms'), /leaves little/],
    [
      'a deadline shorter than two sweeps',
      sequenced('{ output: o, rails: r, deadline: 5 ms }'),
      /at least 20 ms/,
    ],
    [
      'an action with no limit',
      withCore(`${TRIM}, onFault: { action: vid, voltage: 1 V }`),
      /never happen/,
    ],
    ['averaging with no current', withCore('', 'currentAveraging: 1 ms'), /no current/],
    ['having nothing to measure', onChip(), /nothing to measure/],
  ])('%s', (_, text, message) => {
    expect(spell(compileBoard(text).warnings)).toEqual([expect.stringMatching(message)]);
  });
});

test('chips may share a write-protect pin', () => {
  expect(compileBoard(twoChips('address: 0x61, writeProtectPin: 4')).warnings).toEqual([]);
});

test("a message shows the user's control characters as text", () => {
  const problems = problemsOf(
    withCore('"\\e[2J": 1, over: "\\e[31m"').replace(' r:', ' "\\e]0;x":'),
  );
  expect(problems).toHaveLength(3);
  expect(problems.join()).not.toContain('\x1b');
  expect(problems.join()).toContain('\\u{1b}[2J');
});
