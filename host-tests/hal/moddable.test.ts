/** What the Moddable adapter and its image must do beyond the conformance suite. */
import { describe, expect, onTestFinished, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { buildImage } from '../../tools/build/index.js';
import { moddableProjectFiles, sdkTarget } from '../../tools/build/moddable.js';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { startBench } from '../engines/bench.js';
import { imageOf } from '../engines/harness.js';
import { whyNoEngine } from '../engines/programs.js';
import { platformRig } from './remote.js';

const READ_ID = Uint8Array.of(0x02);
const BUS = { sda: 6, scl: 7, hz: 400_000 };
const ESP32_BUS = { ...BUS, sda: 21, scl: 22 };

function boardOf(mcu = 'esp32', busKeys = '') {
  const { sda, scl } = mcu === 'esp32' ? ESP32_BUS : BUS;
  return compileBoard(`mcu: ${mcu}
buses: { main: { sda: ${sda}, scl: ${scl}, ${busKeys} } }
chips: { u1: { address: 0x60 } }
rails: { core: { input: VMON1, nominal: 1 V } }`);
}

async function rig(board = boardOf(), lowPins?: number[]) {
  const made = await platformRig(board, 'moddable', 'Node', lowPins);
  onTestFinished(made.stop);
  return made;
}

describe('pins', () => {
  test('one that was closed at start can be opened again by the firmware', async () => {
    const { hal, sim } = await rig(boardOf(), [4]);
    hal.openPin(4, false).write(true);
    expect(sim.pinLevel(4)).toBe(true);
  });

  test.each([
    ['up', true],
    ['down', false],
  ])('an input with a pull %s rests at %s, and follows what drives it', async (pull, rest) => {
    const { sim, evaluate } = await rig();
    evaluate(`globalThis.input = hal.openInput(25, '${pull}'), 0`);
    expect(evaluate('input.read()')).toBe(rest);
    sim.drivePin(25, !rest);
    expect(evaluate('input.read()')).toBe(!rest);
  });

  test('two buses can watch one grant pin', async () => {
    const { sim, evaluate } = await rig();
    sim.drivePin(35, true);
    const both = `[0, 1].map(() => hal.openInput(35, 'none')).map((it) => it.read())`;
    expect(evaluate(both)).toEqual([true, true]);
  });
});

describe('a failed transfer', () => {
  test("is a stuck bus after the controller's 2 ms, even if the lines are free again", async () => {
    const { hal, sim } = await rig();
    const bus = hal.openBus(ESP32_BUS);
    sim.bus().failNext('timeout');
    expect(bus.write(0x60, READ_ID)).toBe(2);
    expect(sim.nowUs).toBe(2000);
  });

  test('is a stuck bus if SDA stays low, though the driver gave up at once', async () => {
    const { hal, sim, evaluate } = await rig();
    evaluate('sdk.faults.losesArbitration = true');
    sim.bus().stick();
    expect(hal.openBus(ESP32_BUS).writeRead(0x60, READ_ID, new Uint8Array(1))).toBe(2);
    expect(sim.nowUs).toBe(0);
  });

  test('is a NACK at the end of a write that takes over 2 ms on a slow bus', async () => {
    const { hal, sim } = await rig(boardOf('esp32', 'speed: 10 kHz'));
    sim.bus().failNext('lost-ack');
    const selectInput = Uint8Array.of(0x51, 0x00, 0x00);
    expect(hal.openBus({ ...ESP32_BUS, hz: 10_000 }).write(0x60, selectInput)).toBe(1);
    expect(sim.nowUs).toBeGreaterThan(2000);
  });
});

describe('on a bus that the FPGA is using', () => {
  async function busy(busKeys?: string) {
    const made = await rig(boardOf('esp32', busKeys));
    made.sim.bus().fpga.take(10);
    made.sim.run(1);
    return { ...made, fpga: made.sim.bus().fpga };
  }

  test("our transfer destroys the FPGA's, and reports nothing", async () => {
    const { hal, fpga } = await busy();
    expect(hal.openBus(ESP32_BUS).writeRead(0x60, READ_ID, new Uint8Array(1))).toBe(0);
    expect(fpga.destroyed).toBe(1);
  });

  test('so does clearing the bus', async () => {
    const { hal, fpga } = await busy();
    hal.openBus(ESP32_BUS).recover();
    expect(fpga.destroyed).toBe(1);
  });

  test('opening the bus destroys nothing, and the grant pin shows the turn', async () => {
    const { hal, sim, fpga, evaluate } = await busy('grant: { pin: 35 }');
    hal.openBus({ ...ESP32_BUS, grant: 35 });
    expect(evaluate(`(globalThis.grant = hal.openInput(35, 'none')).read()`)).toBe(false);
    sim.run(10);
    expect([evaluate('grant.read()'), fpga.destroyed]).toEqual([true, 0]);
  });
});

describe('the next start after XS aborts', () => {
  test.each([
    [`abort('memory full')`, 'memory full'],
    [`abort('unhandled exception', new Error('in use'))`, 'unhandled exception: in use'],
    [`abort('unhandled exception', 'text')`, 'unhandled exception: text'],
  ])('is told of %s, and the one after is not', async (call, detail) => {
    const { sim, notes, evaluate } = await rig();
    evaluate(`try { ${call}; } catch {}`);
    expect(notes.at(-1)).toBe('restart');
    sim.restart('software');
    expect([evaluate('hal.resetDetail()'), evaluate('hal.resetDetail()')]).toEqual([
      detail,
      detail,
    ]);
    sim.restart('software');
    expect(evaluate('hal.resetDetail() === undefined')).toBe(true);
  });

  test.each([
    ['throws', 'throw 0'],
    ['aborts again', `abort('memory full')`],
  ])('is told the status alone, if adding the message %s', async (_, failure) => {
    const { sim, notes, evaluate } = await rig();
    evaluate(`try { abort('unhandled exception', { get message() { ${failure}; } }); } catch {}`);
    // XS calls the hook again, without the exception.
    evaluate(`try { abort('again'); } catch {}`);
    expect(notes.at(-1)).toBe('restart');
    sim.restart('software');
    expect(evaluate('hal.resetDetail()')).toBe('unhandled exception');
  });
});

describe('the project', () => {
  const filesFor = (mcu: string, board = boardOf(mcu)) => moddableProjectFiles(board.tables, mcu);

  test('gives a large board more heap, which on the C3 is the RAM that held the interpreter', async () => {
    const layoutOf = (mcu: string, board) => {
      const files = filesFor(mcu, board);
      return [
        JSON.parse(files['manifest.json']).creation.chunk.initial / 1024,
        files['ram.specs'].includes('fxRunID'),
        files['sdkconfig/sdkconfig.defaults'].includes('FREERTOS_IN_IRAM=y'),
      ];
    };
    const board = await findBoard('eight-chips');
    const { channels } = board.tables;
    const large = { tables: { ...board.tables, channels: [...channels, ...channels] } };
    expect(layoutOf('esp32-c3', board)).toEqual([50, true, true]);
    expect(layoutOf('esp32-c3', large)).toEqual([72, false, false]);
    expect(layoutOf('esp32-s3', large)).toEqual([72, true, true]);
  });

  test("turns on the abort hook, and stops the C3's target from driving its LED", () => {
    expect(JSON.parse(filesFor('esp32-c3')['manifest.json'])).toMatchObject({
      defines: { xs: { abortHook: 1 } },
      config: { led: { rainbow: false } },
    });
  });

  test('has C and a stand-in for each native function, and names each driver that it uses', async () => {
    const files = filesFor('esp32');
    const sources = Object.entries(files).flatMap(([name, text]) =>
      /\.c$/.test(name) ? text : [],
    );
    const all = (text: string, pattern: RegExp) =>
      [...new Set([...text.matchAll(pattern)].map((match) => match[1]))].sort();
    const called = all(files['esp32.js'], /[nN]ative\('(\w+)'\)/g);
    expect(called).toContain('xs_railkeeper_takeNote');
    expect(all(sources.join(), /^void (xs_\w+)\(/gm)).toEqual(called);
    expect((await rig()).evaluate('Object.keys(sdk.esp32).sort()')).toEqual(
      all(files['esp32.js'], /^export \w+ (\w+)/gm),
    );
    const drivers = all(sources.join(), /#include "driver\/([a-z\d]+)/g);
    expect(drivers).toEqual(['gpio', 'i2c', 'uart']);
    expect(JSON.parse(files['manifest.json']).platforms.esp32.dependency).toEqual(
      expect.arrayContaining(drivers.map((name) => ({ idf: `esp_driver_${name}` }))),
    );
  });

  test("undoes the SDK's wait for a debugger, its second core and its four flash wires", () => {
    const settings = filesFor('esp32-s3')['sdkconfig/sdkconfig.defaults'].split('\n');
    expect(settings).toEqual(
      expect.arrayContaining([
        'CONFIG_ESP_SYSTEM_PANIC_GDBSTUB=n',
        'CONFIG_FREERTOS_UNICORE=y',
        'CONFIG_ESPTOOLPY_FLASHMODE_QIO=n',
      ]),
    );
  });

  test.each([
    ['esp32', 'xtensa-esp32-elf-objcopy', false],
    ['esp32-s3', 'xtensa-esp32s3-elf-objcopy', true],
    ['esp32-c3', 'riscv32-esp-elf-objcopy', true],
  ])('for the %s moves the interpreter to RAM with %s', (mcu, objcopy, collectorToo) => {
    const specs = filesFor(mcu)['ram.specs'];
    expect(specs).toContain(`\n${objcopy} --rename-section .text.fxRunID=.iram1.fxRunID `);
    expect(specs.includes('.iram1.fxCollect')).toBe(collectorToo);
  });
});

describe.each([
  ['esp32-s3', 'esp32/esp32s3', 'ESP32-S3'],
  ['esp32-c3', 'esp32/esp32c3', 'ESP32-C3'],
])('on the %s', (mcu, target, title) => {
  test.skipIf(whyNoEngine('moddable'))('the image measures, and answers on UART0', async () => {
    const board = boardOf(mcu);
    const { sim, notes, stop } = startBench(board, await imageOf(board, 'moddable'));
    onTestFinished(stop);
    sim.run(500);
    expect(sim.command('status').rows).toMatchObject([{ name: 'core', state: 'ok' }]);
    expect(notes).toEqual(['watchdog']);
  });

  test('the SDK has a target of its own, and Espruino is refused', async () => {
    expect(sdkTarget(mcu)).toBe(target);
    await expect(buildImage(boardOf(mcu), 'espruino')).rejects.toThrow(
      new RegExp(`has an ${title}.*--target moddable`),
    );
  });
});
