/** What `railkeeper check` shows of a board's inputs, outputs, domains and actions. */
import type {
  ActionTable,
  ChannelTable,
  InputTable,
  RetryTable,
  Tables,
} from '../../firmware/protocol/tables.js';
import { formatQuantity } from '../asc/quantity.js';
import type { Board, BoardStep } from './board.js';
import { show } from './limits.js';

export interface Listing {
  titles: string[];
  rows: string[][];
}

export const showMs = (ms: number): string => formatQuantity(ms, 'ms');

function retryText({ retries, retryDelayMs, forgiveAfterMs }: RetryTable): string {
  if (retries === 0) return '';
  const forgiven = forgiveAfterMs ? `, restored after ${showMs(forgiveAfterMs)}` : '';
  return `${retries} x ${showMs(retryDelayMs)}${forgiven}`;
}

function deedText(
  { act, target = 0, level = 0, domain, pace }: ActionTable,
  tables: Tables,
): string {
  if (act === 'output') return `${tables.outputs![target].name} ${level ? 'on' : 'off'}`;
  if (act === 'vid') return `${tables.channels[target].name} to ${show(level, 'mV')}`;
  const name = domain === undefined ? undefined : tables.domains![domain].name;
  const how = pace && (pace === 'immediate' ? 'at once' : 'in order');
  return ['power down', name, how].filter(Boolean).join(' ');
}

function actionText(
  action: ActionTable | undefined,
  waitMs: number | undefined,
  tables: Tables,
): string {
  if (!action) return '';
  const wait = waitMs === undefined ? '' : ` after ${showMs(waitMs)}`;
  const retry = retryText(action);
  return deedText(action, tables) + wait + (retry && `, retry ${retry}`);
}

function actions({ tables }: Board): Listing {
  const sources: Partial<ChannelTable & InputTable>[] = [
    ...tables.channels,
    ...(tables.inputs ?? []),
  ];
  return {
    titles: ['Watching', 'On a warning', 'On a fault', 'When lost', 'When unreadable'],
    rows: sources
      .filter(
        (source) => source.onWarning ?? source.onFault ?? source.onLost ?? source.onUnreadable,
      )
      .map((source) => [
        source.name!,
        actionText(source.onWarning, undefined, tables),
        actionText(source.onFault, source.faultDelayMs, tables),
        actionText(source.onLost, undefined, tables),
        actionText(source.onUnreadable, source.onUnreadable?.afterMs, tables),
      ]),
  };
}

function lineText(pin: number | undefined, chip?: string, line?: string): string {
  return pin === undefined ? `${chip} ${line}` : `ESP32 pin ${pin}`;
}

/** Each step under the title that `power step` knows it by. */
function stepsOf({ domains }: Board): [title: string, step: BoardStep][] {
  return domains.flatMap(({ name, steps }) =>
    steps.map((step, n): [string, BoardStep] => [name ? `${name} ${n + 1}` : `${n + 1}`, step]),
  );
}

function inputs(board: Board): Listing {
  return {
    titles: ['Input', 'Line', 'Active', 'Pull', 'Debounce'],
    rows: board.inputs.map(({ name, chip, input, pin, activeLow, pull = '', debounceMs }) => [
      name,
      lineText(pin, chip, input),
      activeLow ? 'low' : 'high',
      pull,
      showMs(debounceMs),
    ]),
  };
}

function outputs(board: Board): Listing {
  const steps = stepsOf(board);
  return {
    titles: ['Output', 'Line', 'Active', 'Step', 'Brings up', 'Deadline'],
    rows: board.outputs.map(({ name, chip, output, pin, activeLow, rails }) => {
      const [title = '', step] = steps.find(([, each]) => each.outputs.includes(name)) ?? [];
      const deadline = step && rails.length > 0 ? showMs(step.deadlineMs) : '';
      return [
        name,
        lineText(pin, chip, output),
        activeLow ? 'low' : 'high',
        title,
        rails.join(', '),
        deadline,
      ];
    }),
  };
}

function stepCells(step: BoardStep): string[] {
  const awaited = [...step.rails, ...step.currents, ...step.inputs];
  const hasFall = step.outputs.length > 0 && step.rails.length > 0;
  return [
    step.outputs.join(', '),
    awaited.join(', '),
    awaited.length > 0 ? showMs(step.deadlineMs) : '',
    step.delayMs ? showMs(step.delayMs) : '',
    hasFall ? showMs(step.offDeadlineMs) : '',
    step.offDelayMs ? showMs(step.offDelayMs) : '',
  ];
}

function power(board: Board): Listing[] {
  const { domains, tables } = board;
  return [
    {
      titles: ['Domain', 'Starts', 'Needs', 'Supply', 'Control', 'Button', 'Retries'],
      rows: domains.map((domain, n) => [
        domain.name ?? 'the sequence',
        domain.control ? 'by its control' : domain.automatic ? 'by itself' : 'when asked',
        domain.needs.join(', '),
        domain.supply ?? '',
        domain.control ?? '',
        domain.button ?? '',
        retryText(tables.domains![n]),
      ]),
    },
    {
      titles: ['Step', 'Switches', 'Waits for', 'Deadline', 'Pause', 'Off deadline', 'Off pause'],
      rows: stepsOf(board).map(([title, step]) => [title, ...stepCells(step)]),
    },
  ];
}

function optionalParts(board: Board): Listing {
  const { chips, rails, currents, temperatures, spreads, inputs, outputs } = board;
  const fed = [...(board.app?.channels ?? []), ...(board.app?.inputs ?? [])];
  const parts = [chips, rails, currents, temperatures, spreads, inputs, outputs, fed].flat();
  return {
    titles: ['While inactive', 'Leaves out'],
    rows: inputs.flatMap(({ name }) => {
      const covered = parts.filter(({ fitted }) => fitted?.includes(name));
      return covered.length > 0 ? [[name, covered.map((part) => part.name).join(', ')]] : [];
    }),
  };
}

export function controlListings(board: Board): Listing[] {
  return [inputs(board), outputs(board), optionalParts(board), ...power(board), actions(board)];
}
