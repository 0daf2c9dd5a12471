/** A platform's HAL, running in an engine, as an object that a test on Node can call. */
import type { Rig } from '../../hal/conformance/index.js';
import type { Flash, Hal } from '../../hal/hal.js';
import type { Board } from '../../tools/board/board.js';
import type { Target } from '../../tools/build/targets.js';
import { startBench, type Bench } from '../engines/bench.js';
import { onEngine, onNode, withAdapter } from '../engines/programs.js';

export type Where = 'Node' | 'its engine';

/** The same view of a buffer with the same contents, made in the engine. */
const view = (bytes: Uint8Array) =>
  `new Uint8Array(new Uint8Array([${new Uint8Array(bytes.buffer)}]).buffer, ${bytes.byteOffset}, ${bytes.length})`;

function remoteHal({ evaluate }: Bench, callbacks: Record<string, (text: string) => void>): Hal {
  let made = 0;
  const keep = (expression: string) => {
    evaluate(`globalThis.kept${++made} = ${expression}, 0`);
    return `kept${made}`;
  };
  const callback = (run: (text: string) => void) => {
    callbacks[++made] = run;
    return `function (text) { link.wire.note('call ${made} ' + (text || '').split('')
      .map(function (it) { return it.charCodeAt(0); }).join()); }`;
  };
  function filling(into: Uint8Array, call: (name: string) => string) {
    const name = keep(view(into));
    const result = evaluate<0>(call(name));
    const whole = evaluate<string>(`new Uint8Array(${name}.buffer).join()`);
    new Uint8Array(into.buffer).set(whole.split(',').map(Number));
    return result;
  }
  const remoteFlash = (flash: string): Flash => ({
    pageBytes: evaluate(`${flash}.pageBytes`),
    pageCount: evaluate(`${flash}.pageCount`),
    read: (offset, into) => filling(into, (name) => `${flash}.read(${offset}, ${name})`),
    write: (offset, bytes) => evaluate(`${flash}.write(${offset}, ${view(bytes)})`),
    erase: (page) => evaluate(`${flash}.erase(${page})`),
  });
  return {
    nowUs: () => evaluate('hal.nowUs()'),
    wakeAfter: (us, run) => evaluate(`hal.wakeAfter(${us}, ${callback(run)})`),
    openBus(config) {
      const bus = keep(`hal.openBus(${JSON.stringify(config)})`);
      return {
        write: (address, bytes) => evaluate(`${bus}.write(${address}, ${view(bytes)})`),
        writeRead: (address, bytes, into) =>
          filling(into, (name) => `${bus}.writeRead(${address}, ${view(bytes)}, ${name})`),
        recover: () => evaluate(`${bus}.recover()`),
      };
    },
    openPin(number, high) {
      const pin = keep(`hal.openPin(${number}, ${high})`);
      return { write: (level) => evaluate(`${pin}.write(${level})`) };
    },
    openInput(number, pull) {
      const pin = keep(`hal.openInput(${number}, '${pull}')`);
      return { read: () => evaluate(`${pin}.read()`) };
    },
    drivenLevel: evaluate('!!hal.drivenLevel')
      ? (pin) => evaluate(`hal.drivenLevel(${pin})`)
      : undefined,
    flash: remoteFlash('hal.flash'),
    boardFlash: evaluate('!!hal.boardFlash') ? remoteFlash('hal.boardFlash') : undefined,
    // The real one does not return, and its stand-in throws.
    restart: evaluate('!!hal.restart')
      ? () => evaluate('(function () { try { hal.restart(); } catch (error) {} })()')
      : undefined,
    send: (text) => evaluate(`hal.send(${JSON.stringify(text)})`),
    onReceive: (listener) => evaluate(`hal.onReceive(${callback(listener)})`),
    feedWatchdog: () => evaluate('hal.feedWatchdog()'),
    resetReason: () => evaluate('hal.resetReason()'),
    crc32: evaluate('!!hal.crc32') ? (bytes) => evaluate(`hal.crc32(${view(bytes)})`) : undefined,
    textCrc32: evaluate('!!hal.textCrc32')
      ? (text) => evaluate(`hal.textCrc32(${JSON.stringify(text)})`)
      : undefined,
    ...(evaluate('!!hal.textToBytes')
      ? {
          textToBytes(text) {
            const codes = [...text].map((it) => it.charCodeAt(0)).join();
            const bytes = evaluate<string>(
              `'' + (hal.textToBytes(String.fromCharCode(${codes})) || '')`,
            );
            return bytes ? Uint8Array.from(bytes.split(','), Number) : undefined;
          },
          bytesToText: (bytes) => evaluate(`hal.bytesToText(${view(bytes)})`),
        }
      : {}),
  };
}

export async function platformRig(
  board: Board,
  target: Target,
  where: Where,
  lowPins: number[] = [],
): Promise<Rig & Bench> {
  const launch =
    where === 'Node'
      ? await onNode(target, lowPins, () => {}, board.mcu)
      : await onEngine(
          target,
          await withAdapter(target, `globalThis.hal = createHal([${lowPins}]);`),
        );
  const callbacks: Record<string, (text: string) => void> = {};
  const bench: Bench = startBench(board, (folder, serve) => {
    // An engine takes no order while it runs a callback, so ours runs as soon as that is over.
    const due: (() => void)[] = [];
    const engine = launch(folder, {
      ...serve,
      answer(request) {
        const [word, id, codes] = String(request[1]).split(' ');
        if (request[0] !== 'note' || word !== 'call') return serve.answer(request);
        const text = codes ? String.fromCharCode(...codes.split(',').map(Number)) : '';
        return void due.push(() => callbacks[id](text));
      },
    });
    return {
      ...engine,
      order(message) {
        const result = engine.order(message);
        due.splice(0).forEach((run) => run());
        return result;
      },
    };
  });
  return { ...bench, hal: remoteHal(bench, callbacks), close: bench.stop };
}
