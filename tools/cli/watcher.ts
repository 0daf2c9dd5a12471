/** The loop and the three forms of output behind `railkeeper watch`. */
import { DeviceError, rowsOf, type Connection, type Unasked } from '../device/index.js';
import { isStopped } from '../device/link.js';
import { isFaulty } from '../evidence/verdict.js';
import { print, refusalOf } from './ask.js';
import { interruptible } from './interrupt.js';
import { findNamed } from '../words/names.js';
import { unaskedLine } from './render/journal.js';
import { status } from './render/readings.js';
import { toCells, toText, type Answer, type Block } from './render/view.js';
import { csv, harmless, jsonLine } from './table.js';
import type { Format } from './target.js';

export interface WatchPlan {
  /** None means every channel. */
  names: string[];
  everyMs: number;
  count: number;
}

interface Display {
  readings(answer: Answer): void;
  unasked(line: Unasked): void;
  /** The readings are no longer current. */
  trouble(message: string): void;
}

const RECENT_LINES = 5;
const RETRY_MS = 250;

/** Lines that scroll, for a file or a pipe. */
function scrolling(device: Connection, format: Format): Display {
  if (format === 'csv') console.log(csv([['time', ...status.fields]]));
  return {
    readings(answer) {
      const time = new Date().toISOString();
      if (format === 'table') print(time, ...status.blocks(answer), '');
      else if (format === 'json')
        console.log([...answer.rows, answer.done].map(jsonLine).join('\n'));
      else
        console.log(
          csv(toCells(status.fields, status.records!(answer)).map((row) => [time, ...row])),
        );
    },
    unasked(line) {
      if (format === 'json') console.log(jsonLine(line));
      else if (format === 'table') print(unaskedLine(line, device.info!));
      else console.error(harmless(unaskedLine(line, device.info!).text));
    },
    trouble(message) {
      if (format === 'json') console.log(jsonLine({ type: 'link', state: device.state, message }));
      console.error(harmless(message));
    },
  };
}

/** One screen, drawn again in place. */
function fullScreen(device: Connection): Display {
  const recent: Block[] = [];
  let latest: Answer | string = '';
  const body = (room: number): string[] => {
    if (typeof latest === 'string') return [toText([{ text: latest, colour: 'red' }])];
    const readings = rowsOf(latest, 'reading');
    if (readings.length < room) return toText(status.blocks(latest)).split('\n');
    // What does not fit must not hide a fault.
    const rank = (reading: (typeof readings)[number]): number =>
      isFaulty(reading) ? 0 : reading.state === 'warning' ? 1 : 2;
    const rows = readings.toSorted((a, b) => rank(a) - rank(b)).slice(0, room - 2);
    const rest = `${readings.length - rows.length} more do not fit; faults come first`;
    return toText([...status.blocks({ ...latest, rows }), rest]).split('\n');
  };
  const draw = (): void => {
    const title = `${device.info!.board}, ${new Date().toTimeString().slice(0, 8)}. Ctrl-C ends.`;
    const room = Math.max(4, (process.stdout.rows || 24) - recent.length - 3);
    const lines = [
      toText([{ text: title, colour: 'bold' }]),
      ...body(room),
      '',
      ...recent.map((block) => toText([block])),
    ];
    // Home and wrapping off; each line erased to its end; the rest erased, and wrapping on.
    process.stdout.write(`\x1b[H\x1b[?7l${lines.join('\x1b[K\n')}\x1b[K\n\x1b[J\x1b[?7h`);
  };
  return {
    readings(answer) {
      latest = answer;
      draw();
    },
    unasked(line) {
      if (recent.push(unaskedLine(line, device.info!)) > RECENT_LINES) recent.shift();
    },
    trouble(message) {
      latest = message;
      draw();
    },
  };
}

export async function watch(device: Connection, plan: WatchPlan, format: Format): Promise<void> {
  const names = plan.names.map((name) => findNamed(device.info!.channels, name, 'channel').name);
  const command = names.length === 1 ? `status ${names[0]}` : 'status';
  const inPlace = format === 'table' && process.stdout.isTTY && process.env.TERM !== 'dumb';
  const display = inPlace ? fullScreen(device) : scrolling(device, format);
  let limitsMoved = false;
  device.onLine((line) => {
    limitsMoved ||= line.type === 'dropped' || (line.type === 'event' && line.kind === 'vid');
    display.unasked(line);
  });
  let lost = false;
  const stopReporting = device.onState((state, reason) => {
    if (state === 'connected') display.trouble(`${device.link.name} is back.`);
    else if (!lost || isStopped(reason))
      display.trouble(`${device.link.name} ${reason}. Waiting for it to come back.`);
    lost = state !== 'connected';
  });

  const readOnce = async (): Promise<void> => {
    if (limitsMoved) {
      limitsMoved = false;
      await device.command('info');
    }
    const reply = await device.command(command);
    if (!reply.done.ok) throw new Error(`status: ${refusalOf(reply)}`);
    const rows = rowsOf(reply, 'reading').filter(
      ({ name }) => names.length === 0 || names.includes(name),
    );
    display.readings({ done: reply.done, rows, words: ['status'], info: device.info! });
  };

  await interruptible(async (stop) => {
    stop.addEventListener('abort', () => {
      stopReporting();
      void device.close();
    });
    for (let left = plan.count; !stop.aborted;) {
      try {
        await readOnce();
        if (--left === 0) break;
        await device.wait(plan.everyMs, stop);
      } catch (error) {
        if (!(error instanceof DeviceError)) throw error;
        if (error.failure === 'garbled') display.trouble(error.message);
        limitsMoved ||= error.failure === 'garbled';
        await device.wait(RETRY_MS, stop);
      }
    }
  }).finally(stopReporting);
}
