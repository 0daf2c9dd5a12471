/** After an upload: is the new image running, and can it reach its chips? */
import type { Board } from '../../board/board.js';
import { VERSION } from '../../build/paths.js';
import { Device } from '../../device/device.js';
import type { DeviceInfo } from '../../device/protocol.js';
import { isStopped, type Link } from '../../device/link.js';
import { MAX_LINE_CHARS } from '../../device/reader.js';
import { CALIBRATION_STATES } from '../../words/calibration.js';
import { complain, show } from '../ask.js';
import { EXIT } from '../exit.js';
import { harmless } from '../table.js';

/** Our choice: Espruino reads the whole image before it answers. */
const FIRST_ANSWER_MS = 30_000;
/** A large board on a slow engine can take minutes to start and list its channels. */
const MOST_WAITS = 5;
/** Chips that the firmware has not got to yet are asked after again this often, and this many times. */
const SETTLE_MS = 250;
const SETTLE_LOOKS = 80;

/** Who should answer. A blank image has an empty fingerprint. */
export interface Expected {
  version: string;
  fingerprint: string;
  name?: string;
}

export const expectedOf = ({ name, tables }: Partial<Board>): Expected => ({
  version: VERSION,
  fingerprint: tables?.fingerprint ?? '',
  name,
});

/** The same link, which also shows each line to `onLine`, whatever its type. */
function watched(link: Link, onLine: (text: string) => void): Link {
  let unfinished = '';
  return {
    name: link.name,
    write: (text) => link.write(text),
    after: (ms, run) => link.after(ms, run),
    close: () => link.close(),
    open(listener) {
      link.open({
        ...listener,
        received(text) {
          const lines = (unfinished + text).split('\n');
          unfinished = lines.pop()!.slice(-MAX_LINE_CHARS);
          lines.forEach((line) => onLine(line));
          listener.received(text);
        },
      });
    },
  };
}

/** Giving up means undoing the upload, so it happens early only if Espruino is at its prompt. */
async function whoAnswers(device: Device, isAtPrompt: () => boolean): Promise<DeviceInfo> {
  for (let wait = 1; ; wait++) {
    try {
      return await device.connected(FIRST_ANSWER_MS);
    } catch (error) {
      if (isAtPrompt() || wait === MOST_WAITS) throw error;
    }
  }
}

function titleOf({ version, fingerprint, name = 'a board' }: Expected): string {
  return `${version} ${fingerprint ? `for ${name} (${fingerprint})` : 'with no board file'}`;
}

function checkIdentity(port: string, info: DeviceInfo, expected: Expected): void {
  const found = `Railkeeper ${titleOf({ ...info, name: info.board })}`;
  if (info.fingerprint !== expected.fingerprint || info.version !== expected.version) {
    throw new Error(
      `The upload did not take: ${port} runs ${found}, and not ${titleOf(expected)}.`,
    );
  }
  console.log(harmless(`${port} runs ${found}.`));
}

/** Returns the exit code. A failed check alone does not fail the upload, but a silent bus does. */
async function runDoctor(device: Device): Promise<number> {
  // Start-up goes on behind these, so a row can take far longer than it will later.
  const patience = { timeoutMs: FIRST_ANSWER_MS };
  const starting = (): boolean => device.info!.chips.some((chip) => chip.state === 'starting');
  for (let look = 0; look < SETTLE_LOOKS && starting(); look++) {
    await device.wait(SETTLE_MS);
    await device.command('info', patience);
  }
  for (const chip of device.info!.chips) console.log(harmless(`  ${chip.name}: ${chip.state}`));

  const { state = '' } = (await device.command('calibrate', patience)).done;
  const remedy = state === 'ignored' ? ' Flash it with --calibration.' : '';
  if (CALIBRATION_STATES.has(state))
    complain(`Warning: ${CALIBRATION_STATES.get(state)}.${remedy}`);

  const reply = await device.command('doctor', patience);
  const answer = { ...reply, words: ['doctor'], info: device.info! };
  if (show(answer, 'table') === EXIT.failed) return EXIT.failed;
  const answers = answer.rows.some(
    (row) => row.type === 'check' && row.check === 'identity' && row.result === 'pass',
  );
  if (answers) return EXIT.ok;
  complain(
    "The new firmware is running, but no chip answers. Check the bus's pins and pull-ups, and " +
      "the chips' supply and addresses.",
  );
  return EXIT.unhealthy;
}

/**
 * The espruino command exits with 0 even when it could not connect, so only the board can say.
 * Throws if the image is not running, or stops during `doctor`.
 */
export async function confirm(expected: Expected, link: Link): Promise<number> {
  let fatal: string | undefined;
  let atPrompt = false;
  const device: Device = new Device(
    watched(link, (line) => {
      // Only the prompt answers our commands in this way.
      atPrompt ||= line.startsWith('Uncaught ');
    }),
  );
  device.onState((_, reason) => {
    if (!isStopped(reason)) return;
    fatal = reason;
    void device.close();
  });
  try {
    checkIdentity(link.name, await whoAnswers(device, () => atPrompt), expected);
    if (!expected.fingerprint) {
      console.log('It drives no pin until it has one: use railkeeper apply.');
      return EXIT.ok;
    }
    return await runDoctor(device);
  } catch (error) {
    throw fatal === undefined ? error : new Error(`The new firmware ${fatal}.`);
  } finally {
    await device.close();
  }
}
