/** The `board` that an app is handed. Each member first looks at the clock. */
import { printReading, type StatusParts } from '../console/status-commands.js';
import { isActive } from '../control/inputs.js';
import type { Line, ReadingLine } from '../protocol/lines.js';
import type { AppBoard, Cancel } from './api.js';
import { callbackOf, type Calls } from './calls.js';
import type { AppCommands } from './commands.js';
import type { Devices } from './devices.js';
import type { Feeds } from './feeds.js';
import { demand } from './limits.js';
import type { Reports } from './reports.js';
import type { Requests } from './requests.js';

export interface BoardParts {
  calls: Calls;
  commands: AppCommands;
  devices: Devices;
  feeds: Feeds;
  reports: Reports;
  requests: Requests;
  status: StatusParts;
  /** Throws if the app may not act now. */
  look(): void;
}

/** Gives what `status NAME` prints, but for a current's `average`, which would take transfers. */
function readerOf(status: StatusParts): (index: number) => ReadingLine {
  let row: unknown;
  const parts: StatusParts = Object.assign({}, status, {
    monitor: Object.assign({}, status.monitor, { presence: { verify: () => false } }),
    port: Object.assign({}, status.port, { answer: (line: Line | string) => void (row = line) }),
  });
  return function (index): ReadingLine {
    printReading(parts, index);
    return row as ReadingLine;
  };
}

export function createBoard(parts: BoardParts): AppBoard {
  const { calls, look } = parts;
  const readingOf = readerOf(parts.status);

  /** Begins a member whose first argument is text. */
  function text(given: unknown): string {
    look();
    demand(typeof given === 'string', 'expected a text, and got', typeof given);
    return given;
  }

  function startTimer(ms: number, run: () => void, repeats: boolean): Cancel {
    look();
    return calls.startTimer(
      callbackOf(run, 'a timer', () => run()),
      ms,
      repeats,
    );
  }

  return {
    read(name) {
      const index = parts.feeds.findChannel(text(name));
      demand(index >= 0, 'no channel is named', name);
      return readingOf(index);
    },
    input(name) {
      const input = parts.feeds.findInput(text(name));
      demand(input, 'no input is named', name);
      return isActive(input);
    },
    every: (ms, run) => startTimer(ms, run, true),
    after: (ms, run) => startTimer(ms, run, false),
    on: (kind, listener) =>
      calls.listen(
        text(kind),
        callbackOf(listener, 'a listener', (line) => listener(JSON.parse(line))),
      ),
    run(command, done) {
      demand(done === undefined || typeof done === 'function', 'done must be a function');
      parts.requests.ask(text(command), done);
    },
    feed: (name, value) => parts.feeds.put(text(name), value),
    i2c: (bus, address) => parts.devices.openPart(text(bus), address),
    pwm(pin, options) {
      look();
      return parts.devices.openFan(pin, options);
    },
    command: (name, handler) => parts.commands.addCommand(text(name), handler),
    report: (message) => parts.reports.report(text('' + message)),
  };
}
