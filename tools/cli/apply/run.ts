/** The steps of `apply`: look at the unit, say what would happen, send the file, and see that it runs. */
import type { DoneLine } from '../../../firmware/protocol/lines.js';
import { transferOf, type ApplyOptions } from '../../board/apply-lines.js';
import type { Board } from '../../board/board.js';
import { unpackFile } from '../../board/packed.js';
import { formatProblem } from '../../board/problems.js';
import { LONGEST_ERASE_MS, USUAL_ERASE_MS } from '../../board/summary-erases.js';
import { restartGapMs } from '../../board/unsupervised.js';
import { unitFileOf, whyRefused, type UnitFile } from '../../device/board-file.js';
import { DeviceError, rowsOf, type Connection, type DeviceInfo } from '../../device/index.js';
import { eventSentence } from '../../words/events.js';
import { plural } from '../../words/values.js';
import { askOnly, print } from '../ask.js';
import { RefusedError } from '../failure.js';
import { withProgress } from '../progress.js';
import { jsonLine } from '../table.js';
import { codeStays, refuseOtherApp } from './app.js';
import { changesOf, risksOf, type Change, type Present } from './changes.js';

/** The refusals that `--force` overrides. */
const OBJECTIONS = ['out-of-limits', 'switches-off', 'busy'];
/** The unit restarts within about a tenth of a second of its last answer. */
const RESTART_WAIT_MS = 400;
const LOOKS = 10;

export interface ApplyRequest extends ApplyOptions {
  dryRun?: boolean;
  json?: boolean;
  /** Asks the user, once all has been shown. */
  confirm?(): Promise<boolean>;
}

function accepted(done: DoneLine): DoneLine {
  if (done.ok) return done;
  const { error = 'failed' } = done;
  const remedy = OBJECTIONS.includes(error) ? ' Use --force to go on anyway.' : '';
  throw new RefusedError(error, `The unit did not take the file: ${whyRefused(done)}.${remedy}`);
}

const seconds = (ms: number): string => `${Number((ms / 1000).toFixed(2))} s`;

function gapSentences(restartMs: number, erases: number): string[] {
  const restart = `Nothing is supervised for about ${seconds(restartMs)}, while the manager restarts and the rails stay as they are.`;
  if (erases === 0) return [`${restart} No flash page needs erasing.`];
  const total = (eraseMs: number): string => seconds(restartMs + erases * eraseMs);
  return [
    restart,
    `First, ${plural(erases, 'flash page')} must be erased, and each stops supervision too. That makes ${total(USUAL_ERASE_MS)} in all as a rule, and at most ${total(LONGEST_ERASE_MS)}.`,
  ];
}

async function lookAt(device: Connection, { text, origin }: UnitFile): Promise<Present> {
  if (origin === 'none') return { channels: [], readings: [], outputs: [], calibrated: [] };
  const { channels } = (await askOnly(device, 'info')).info;
  const readings = rowsOf(await askOnly(device, 'status'), 'reading');
  const outputs = rowsOf(await askOnly(device, 'output'), 'output');
  const calibrated = rowsOf(await askOnly(device, 'calibrate'), 'calibration').flatMap(
    ({ name }) => name ?? [],
  );
  return { text, channels, readings, outputs, calibrated };
}

function changeLines(before: UnitFile, board: Board, changes: Change[]): string[] {
  const { fingerprint } = board.tables;
  if (before.origin === 'none')
    return [`The unit is blank. It would run ${board.name}, ${fingerprint}.`];
  if (before.fingerprint === fingerprint)
    return [`No setting would change: the fingerprint stays ${fingerprint}.`];
  const partly = 'The unit has no copy of its file, so only the limits can be compared.';
  const otherwise = 'The files say the same, and these tools compile them to other tables.';
  return [
    `Board file ${before.fingerprint} → ${fingerprint}`,
    ...changes.map(({ text }) => `  ${text}`),
    ...(before.text === undefined ? [partly] : changes.length === 0 ? [otherwise] : []),
  ];
}

/** The question may have stood for long, and the answer was about what had been shown. */
async function checkUnchanged(device: Connection, shown: DeviceInfo): Promise<void> {
  const { unitId, fingerprint } = (await askOnly(device, 'info')).info;
  if (unitId === shown.unitId && fingerprint === shown.fingerprint) return;
  throw new Error('Another unit or another board file is there now. Nothing was changed.');
}

async function send(device: Connection, lines: string[]): Promise<void> {
  await withProgress('Sending the file', async (update) => {
    for (const [at, line] of lines.entries()) {
      update(`line ${at + 1} of ${lines.length}`);
      try {
        accepted((await device.command(line)).done);
      } catch (error) {
        if (!(error instanceof DeviceError)) throw error;
        // The last answer may be lost in the restart. What the unit then runs will tell.
        if (at === lines.length - 1) return;
        const message = `${device.link.name} stopped answering at line ${at + 1} of ${lines.length} (${error.failure}). Its board file is unchanged.`;
        throw new DeviceError(error.failure, message);
      }
    }
  });
}

async function fileAfterRestart(device: Connection): Promise<UnitFile> {
  for (let look = 1; ; look++) {
    await device.wait(RESTART_WAIT_MS);
    try {
      return unitFileOf(await device.command('board'));
    } catch (error) {
      if (!(error instanceof DeviceError)) throw error;
      if (look < LOOKS && error.failure !== 'closed') continue;
      const message = `The file was sent, but it is not known whether it runs: ${error.message}`;
      throw new DeviceError(error.failure, message);
    }
  }
}

async function explainFallBack(device: Connection, board: Board, after: UnitFile): Promise<Error> {
  const last = rowsOf(await askOnly(device, 'events'), 'event').findLast(
    ({ kind }) => kind === 'board',
  );
  const isOurs = last?.state === 'dropped' && last.previous === board.tables.fingerprint;
  const runs = after.fingerprint ? `runs ${after.fingerprint}` : 'is blank';
  return new Error(
    `The file is not in force, and the unit ${runs}${isOurs ? `: ${eventSentence(last)}` : ''}.`,
  );
}

/** Returns false if the user said no. Throws unless the unit is seen to run the file. */
export async function applyFile(
  device: Connection,
  board: Board,
  request: ApplyRequest,
): Promise<boolean> {
  const { plan, lines } = transferOf(board, request);
  const { fingerprint } = board.tables;
  const text = unpackFile(board.packedFile!);
  const finish = (message: string, more: object): boolean => {
    const done = { type: 'done', command: 'apply', ok: true, message, fingerprint, ...more };
    if (request.json) console.log(jsonLine(done));
    else print(message);
    return true;
  };

  const { pagesToErase = 0 } = accepted((await askOnly(device, plan)).done);
  const reply = await askOnly(device, 'board');
  // A copy that is damaged must not keep a good file from taking its place.
  const { fingerprint: running } = reply.info;
  const before: UnitFile = reply.done.ok
    ? unitFileOf(reply)
    : { origin: 'apply', fingerprint: running };
  refuseOtherApp(before, board);
  if (before.text === text && before.fingerprint === fingerprint && before.origin !== 'try')
    return finish(`The unit runs this file already.${codeStays(board)}`, { changed: false });

  const present = await lookAt(device, before);
  const isAlike = before.origin === 'none' || before.fingerprint === fingerprint;
  const changes = isAlike ? [] : changesOf(present, board, text);
  const unsupervisedMs = restartGapMs(board);
  const warnings = [
    ...board.warnings.map(formatProblem),
    ...risksOf(present, board, changes, request),
  ];
  if (request.json) {
    for (const each of changes) console.log(jsonLine({ type: 'change', ...each }));
    const previous = before.fingerprint;
    console.log(
      jsonLine({ type: 'plan', previous, fingerprint, unsupervisedMs, pagesToErase, warnings }),
    );
  } else {
    const gap = before.origin === 'none' ? [] : gapSentences(unsupervisedMs, pagesToErase);
    const warned = warnings.map((text) => ({
      text: `Warning: ${text}`,
      colour: 'yellow' as const,
    }));
    print(...changeLines(before, board, changes), ...warned, ...gap);
  }
  if (request.dryRun) return finish('Nothing was changed.', { changed: false });
  if (request.confirm && !(await request.confirm())) return false;

  if (request.confirm) await checkUnchanged(device, reply.info);
  await send(device, lines);
  const after = await withProgress('Waiting for the restart', () => fileAfterRestart(device));
  const origin = request.try ? 'try' : 'apply';
  const isSameTry = after.origin === 'try' && after.expiresMs! <= (before.expiresMs ?? -1);
  if (
    after.text !== text ||
    after.fingerprint !== fingerprint ||
    after.origin !== origin ||
    isSameTry
  )
    throw await explainFallBack(device, board, after);
  const lasts = request.try ? ', until its next restart or for ten minutes' : '';
  return finish(`The unit runs ${board.name}, ${fingerprint}${lasts}.${codeStays(board)}`, {
    changed: true,
    origin,
  });
}
