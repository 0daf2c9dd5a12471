import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RAIL_INPUTS } from '../../tools/asc/adc.js';
import { compileBoard } from '../../tools/board/compile.js';
import {
  channelOf,
  EXAMPLES,
  onChip,
  read,
  TRIM,
  withCore,
  withCurrent,
  withRail,
  withTemperature,
} from './support.js';

const tablesOf = (text) => compileBoard(text).tables;

test.each(EXAMPLES)('%s compiles to plain JSON, with no warning', (path) => {
  const board = compileBoard(read(path));
  expect(board.warnings).toEqual([]);
  expect(board).toStrictEqual(JSON.parse(JSON.stringify(board)));
});

test('a board with only a rail leaves every default out of its tables', () => {
  expect(tablesOf(withCore(''))).toStrictEqual({
    title: '"board"',
    fingerprint: expect.stringMatching(/^[0-9a-f]{8}$/),
    periodUs: 10_000,
    features: [],
    buses: [{ name: 'main', sda: 21, scl: 22, hz: 400_000, overheadUs: 150 }],
    chips: [{ name: 'u1', bus: 0, address: 0x60 }],
    channels: [{ name: 'r', chip: 0, mux: 0, nominal: 1000, hysteresis: 10 }],
    scan: '00',
    scanMarks: 'f',
  });
});

test('the fingerprint changes with a limit, and not with a comment', () => {
  const { fingerprint } = tablesOf(withCore('over: 5 %'));
  expect(tablesOf(`# rev B\n${withCore('over: 5 %')}`).fingerprint).toBe(fingerprint);
  expect(tablesOf(withCore('over: 6 %')).fingerprint).not.toBe(fingerprint);
});

test.each([
  ['board-v1', '279bd9dc'],
  ['latched-v1', '73a6767e'],
  ['saved-v2', 'f8df87d6'],
])('the released file %s keeps its fingerprint', (name, fingerprint) => {
  expect(tablesOf(read(`host-tests/fixtures/${name}.yaml`)).fingerprint).toBe(fingerprint);
});

test("the board's name reaches the firmware as ASCII", () => {
  const board = compileBoard(onChip('name: Café "7"'));
  expect([board.name, board.tables.title]).toEqual(['Café "7"', '"Caf\\u00e9 \\"7\\""']);
});

test('the options of a bus and a chip reach the tables', () => {
  const keys =
    'writeProtectPin: 4, setpointOrder: high-first, readInSafeState: true, memory: tags, currentAveraging: 8 ms';
  const board = compileBoard(
    withCurrent('', keys).replace('scl: 22', 'scl: 22, speed: 100 kHz, software: true'),
  );
  expect(board.tables.buses[0]).toMatchObject({ hz: 100_000, software: true });
  // Figure 54: HIMON_AVG_EN is bit 5, and 8 ms is code 11.
  expect(board.tables.chips[0]).toMatchObject({
    writeProtectPin: 4,
    setpointOrder: 2,
    readInSafeState: true,
    averaging: 0b100011,
  });
  expect(board.chips[0].memory).toBe('tags');
});

describe('ADC_MUX', () => {
  test.each([
    ['input: VMON9, nominal: 1.8 V, over: 2.044 V', 0x08],
    ['input: VMON9, nominal: 1.8 V, over: 2.046 V', 0x88],
    ['input: VMON1, nominal: 1.8 V, over: 5 %, trim: { min: 1.7 V, max: 1.9 V }', 0x00],
    ['input: VMON1, nominal: 1.8 V, over: 5 %, trim: { min: 1.7 V, max: 1.96 V }', 0x80],
    ['input: VMON2, nominal: 12 V, divider: 10, over: 5 %', 0x01],
    ['input: HVMON, nominal: 5 V, over: 8.1 V', 0x09],
    ['input: HVMON, nominal: 8 V, over: 5 %', 0x89],
    ['input: VCCA, nominal: 3.3 V', 0x8c],
  ])('the attenuator is on only where a level needs it: %s', (keys, mux) => {
    expect(channelOf(withRail(keys)).mux).toBe(mux);
  });

  test('currents and temperatures have their own selections', () => {
    const { channels } = tablesOf(
      onChip(`temperatures: { a: { input: TMON1 }, b: { input: TMON2 }, c: { input: TMONINT } }
currents: { d: { input: IMON1, shunt: 1 mOhm }, e: { input: HIMON, shunt: 4 mOhm } }`),
    );
    expect(channels.map(({ name, mux, scale }) => [name, mux, scale])).toEqual([
      ['d', 0x10, 2000],
      ['e', 0x13, 500],
      ['a', 0x20, undefined],
      ['b', 0x21, undefined],
      ['c', 0x22, undefined],
    ]);
  });

  test("a divider's resistors are loaded by the input's 65 kOhm", () => {
    const rail = channelOf(
      withRail('input: VMON5, nominal: 24 V, divider: { top: 13 kOhm, bottom: 1.3 kOhm }'),
    );
    expect(rail.scale).toBe(2 * 11.2);
  });
});

describe('limits', () => {
  test('a percentage on a fixed rail becomes a voltage', () => {
    expect(
      channelOf(withRail('input: VMON5, nominal: 3.3 V, under: -5 %, warnOver: +3 %')),
    ).toMatchObject({ under: 3135, warnOver: 3399 });
  });

  test('on a trimmed rail a percentage follows the setpoint and a voltage stays put', () => {
    const board = compileBoard(withCore(`${TRIM}, under: 5 %, warnOver: 2.5 %, over: 1.15 V`));
    expect(board.tables.channels[0]).toMatchObject({
      under: 9500,
      warnOver: 10_250,
      over: 1150,
      relative: 1 | 4,
    });
    expect(board.rails[0]).toMatchObject({ underMillivolts: 950, overMillivolts: 1150 });
  });

  test.each([
    ['1 % of a rail', withCore('under: 5 %'), 10],
    ['less where a limit is tight', withCore('under: 5 %, warnOver: 1 %'), 5],
    ['at least one ADC step', withRail('input: HVMON, nominal: 1 V, over: 9 V'), 16],
    ['2.5 % of a current limit', withCurrent('over: 6 A'), 150],
    ['2 C', withTemperature('over: 95 C'), 2000],
    ['what the file says', withCore('over: 5 %, hysteresis: 2 %'), 20],
  ])('hysteresis is %s', (_, text, hysteresis) => {
    expect(channelOf(text).hysteresis).toBe(hysteresis);
  });

  test('with the default hysteresis, a rail at any setpoint clears its limits', () => {
    const check = (nominal, tenths) => {
      const rail = channelOf(
        withRail(
          `input: VMON1, nominal: ${nominal} mV, over: ${tenths / 10} %, trim: { min: 20 %, max: 5 % }`,
        ),
      );
      const lowest = rail.trim.minMillivolts;
      expect(lowest + rail.hysteresis).toBeLessThanOrEqual(
        Math.round((lowest * rail.over) / 10_000),
      );
    };
    const cases = [fc.integer({ min: 600, max: 5000 }), fc.integer({ min: 2, max: 100 })];
    fc.assert(fc.property(...cases, check), { seed: 4 });
  });
});

describe('trim', () => {
  test('step and tolerance default to 1 % of nominal, and to at least two ADC steps', () => {
    expect(channelOf(withCore(TRIM)).trim).toStrictEqual({
      minMillivolts: 920,
      maxMillivolts: 1080,
      stepMillivolts: 10,
      toleranceMillivolts: 10,
      timeoutMs: 10_000,
    });
    expect(channelOf(withCore(`${TRIM}, over: 2.5 V`)).trim).toMatchObject({
      stepMillivolts: 12,
      toleranceMillivolts: 12,
    });
  });

  test('the default tolerance leaves a finished move inside tight limits', () => {
    expect(channelOf(withCore(`${TRIM}, warnOver: 1 %`)).trim.toleranceMillivolts).toBe(5);
  });

  test('a VID code or safe voltage that would round out of the range stays inside it', () => {
    const action = 'onFault: { action: vid, voltage: 1.075 V }';
    const rail = channelOf(
      withCore(`trim: { min: 0.9 V, max: 1.075 V, codes: { 1: 1.075 V } }, ${action}`),
    );
    expect([parseInt(rail.trim.codes.slice(4), 16), rail.onFault.level]).toEqual([1074, 1074]);
  });

  test('listed and evenly spaced VID codes make one table, in order', () => {
    const codes =
      'codes: { 0x100: 0.92 V, 0: 1.08 V }, codeRange: { first: 2, last: 4, base: 1 V, step: -6.25 mV }';
    const { trim } = channelOf(withCore(`trim: { min: 8 %, max: 8 %, ${codes} }`));
    const entries = trim.codes
      .match(/.{8}/g)
      .map((each) => each.match(/.{4}/g).map((half) => parseInt(half, 16)));
    expect(entries).toEqual([
      [0, 1080],
      [2, 1000],
      [3, 994],
      [4, 988],
      [0x100, 920],
    ]);
  });
});

describe('the sweep', () => {
  test('reads each channel once, and repeats a chip only where one has over half of them', () => {
    const check = (chipOf) => {
      const inputOf = (n) =>
        RAIL_INPUTS[chipOf.slice(0, n).filter((it) => it === chipOf[n]).length];
      fc.pre(chipOf.every((_, n) => inputOf(n)));
      const chips = [...new Set(chipOf)].map((chip) => `u${chip}: { address: 0x6${chip} }`);
      const rails = chipOf.map(
        (chip, n) => `r${n}: { chip: u${chip}, input: ${inputOf(n)}, nominal: 3 V }`,
      );
      const { scan } = tablesOf(
        `buses: { main: { sda: 21, scl: 22 } }\nchips: { ${chips} }\nrails: { ${rails} }`.replaceAll(
          '},',
          '}, ',
        ),
      );
      const order = [...Buffer.from(scan, 'hex')];
      expect(order.toSorted((a, b) => a - b)).toEqual([...chipOf.keys()]);
      const most = Math.max(...chipOf.map((chip) => chipOf.filter((each) => each === chip).length));
      const repeats = order.filter((channel, n) => chipOf[channel] === chipOf[order.at(n - 1)]);
      expect(repeats.length).toBe(Math.max(0, 2 * most - chipOf.length));
    };
    const boards = fc
      .nat(7)
      .chain((last) => fc.array(fc.nat(last), { minLength: 1, maxLength: 40 }));
    fc.assert(fc.property(boards, check), { seed: 5 });
  });

  test('of eight full chips costs 104 bit times a reading, and their housekeeping', () => {
    const board = compileBoard(read('manifests/boards/eight-chips.yaml'));
    expect(board.tables.scan).toHaveLength(2 * 96);
    expect(board.sweepUs).toBe(Math.ceil((96 * 104 * 2.5) / (1 - (8 * 3700) / 400_000)));
  });

  test('of a lone chip waits for each conversion', () => {
    expect(compileBoard(withCore('')).sweepUs).toBe(Math.ceil((260 + 200) / (1 - 3700 / 400_000)));
  });

  test('of two buses takes the time of both', () => {
    const board = compileBoard(`
buses: { a: { sda: 21, scl: 22 }, b: { sda: 32, scl: 33, speed: 100 kHz } }
chips: { u1: { bus: a, address: 0x60 }, u2: { bus: b, address: 0x60 } }
rails: { x: { chip: u1, input: VMON1, nominal: 1 V }, y: { chip: u2, input: VMON1, nominal: 1 V } }`);
    expect(board.sweepUs).toBe(Math.ceil((260 + 1040) / (1 - 3700 / 400_000 - 3700 / 100_000)));
    expect(board.buses.map(({ load }) => load)).toEqual([0.035, 0.141]);
  });

  test('has a longer default period where the bus cannot meet 10 ms', () => {
    const text = read('manifests/boards/eight-chips.yaml').replace('period: 0 ms', '');
    expect(tablesOf(text).periodUs).toBe(30_000);
  });
});

describe('standalone control', () => {
  const board = compileBoard(read('manifests/boards/standalone.yaml'));
  const {
    channels,
    outputs,
    domains: [sequence],
  } = board.tables;
  const indexOf = (name) => channels.findIndex((channel) => channel.name === name);

  test('an output is a bit of OUTPUT_CONTROL_BLOCK (Figure 56) or an ESP32 pin', () => {
    expect(outputs).toEqual([
      { name: 'core_en', chip: 0, line: 2 },
      { name: 'aux_en', chip: 0, line: 3 },
      { name: 'io_en', chip: 1, line: 0 },
      { name: 'fan', line: 23 },
    ]);
    expect(board.outputs[2]).toEqual({
      name: 'io_en',
      chip: 'u2',
      output: 'GPIO2',
      activeLow: false,
      rails: ['io', 'ddr'],
    });
  });

  test('a sequence is automatic by default, and refers to rails by index', () => {
    expect(sequence).toMatchObject({ automatic: true, retries: 1, retryDelayMs: 500 });
    expect(sequence.steps[0]).toEqual({
      outputs: [0],
      rails: [indexOf('core')],
      inputs: [],
      deadlineMs: 100,
      offDeadlineMs: 100,
      delayMs: 5,
    });
  });

  test('each kind of action has its target and level', () => {
    expect(channels[indexOf('core')].onFault).toEqual({
      act: 'power-down',
      domain: 0,
      retries: 2,
      retryDelayMs: 500,
    });
    expect(channels[indexOf('asic')]).toMatchObject({
      onFault: { act: 'vid', target: indexOf('core'), level: 940, retries: 0 },
      onUnreadable: { act: 'output', target: 3, level: 1, afterMs: 2000 },
    });
  });

  test('an unreadable channel is given 100 ms, and an action that only reports has no table', () => {
    const rail = channelOf(
      withCore(`${TRIM}, onFault: report, onUnreadable: { action: vid, voltage: 0.95 V }`),
    );
    expect(rail).not.toHaveProperty('onFault');
    expect(rail.onUnreadable).toMatchObject({ target: 0, afterMs: 100 });
  });

  const PIN = 'outputs: { o: { pin: 23 } }\n';
  test.each([
    [['inputs', 'control'], `${withCore('')}inputs: { i: { pin: 34 } }`],
    [['grant'], withCore('').replace('scl: 22', 'scl: 22, grant: 35')],
    [['settings'], withCore('trips: { over: 7 % }')],
    [['settings', 'vid'], withCore(TRIM)],
    [['outputs', 'control'], withCore('') + PIN],
    [
      ['outputs', 'actions', 'control'],
      withCore('over: 5 %, onFault: { action: output, output: o, state: off }') + PIN,
    ],
    [
      ['outputs', 'power', 'actions', 'control'],
      `${withCore('under: 5 %')}${PIN}sequence: { steps: [{ output: o, rails: r }] }`,
    ],
  ])('a board gets only the features it needs: %j', (features, text) => {
    expect(tablesOf(text).features).toEqual(features);
  });
});
