/** Replaces the firmware on an Espruino board, and brings the old one back if that fails. */
import type { Link } from '../device/link.js';
import { atPrompt, type Prompt } from './prompt.js';

/** The Storage file that Espruino runs at boot, and our copy of what it held before an upload. */
const BOOT_FILE = '.bootcde';
const SPARE_FILE = 'railkeeper.old';

/** The oldest that the image has run on. */
const OLDEST_VERSION = '2v25';

interface Module {
  version: string;
  board: string;
  freeVariables: number;
  /** Absent on other hardware. */
  ble?: boolean;
}

const DESCRIBE_MODULE = `{
  version: process.env.VERSION,
  board: process.env.BOARD,
  freeVariables: process.memory().free,
  ble: typeof ESP32 == "undefined" ? undefined : ESP32.getState().BLE
}`;

/**
 * Runs on the board. Makes the file `to` the same as `from`, or absent if that is, and checks it.
 * Each piece passes through RAM, because a write can compact Storage and so move the original.
 */
const copyFile = (from: string, to: string): string => `(function (storage, from, to) {
  function sum(name) { var data = storage.read(name); return data && E.CRC32(data); }
  if (sum(from) === sum(to)) return true;
  storage.erase(to);
  var size = (storage.read(from) || "").length;
  for (var at = 0; at < size; at += 1024) {
    storage.write(to, E.toUint8Array(storage.read(from, at, 1024)), at, size);
  }
  return sum(from) === sum(to);
})(require("Storage"), "${from}", "${to}")`;

const HAS_FIRMWARE = `require("Storage").read("${BOOT_FILE}") !== undefined`;

function checkModule({ version, board, freeVariables, ble }: Module, needed: number): void {
  const install = `Install Espruino ${OLDEST_VERSION} or later, in its build for the plain ESP32.`;
  const problems = [];
  if (board !== 'ESP32') problems.push(`This is Espruino's build for ${board}. ${install}`);
  else if (version.localeCompare(OLDEST_VERSION, 'en', { numeric: true }) < 0) {
    problems.push(`Espruino ${version} is too old. ${install}`);
  }
  if (freeVariables < needed) {
    const advice = ble
      ? 'Bluetooth has the rest. At the prompt (type //repl if Railkeeper is running), run ' +
        'ESP32.enableBLE(false), which also erases the saved app. Then flash again.'
      : 'Bluetooth is off already. Describe fewer channels, or use --target moddable.';
    problems.push(
      `Espruino has ${freeVariables} free variables, and the image needs ${needed}. ${advice}`,
    );
  }
  if (problems.length) throw new Error(problems.join('\n'));
}

async function copy(prompt: Prompt, from: string, to: string): Promise<void> {
  const room = 'Erase other files with require("Storage").erase(NAME) at the prompt.';
  const copied = await prompt.evaluate<boolean>(copyFile(from, to)).catch((error: Error) => {
    throw new Error(`Cannot copy ${from} to ${to} in Storage. ${error.message}. ${room}`);
  });
  if (!copied) throw new Error(`The copy of ${from} in Storage does not read back right.`);
}

/** Starts what Storage holds. Returns a sentence that says so. */
async function resume(prompt: Prompt): Promise<string> {
  const stored = await prompt.evaluate<boolean>(HAS_FIRMWARE);
  if (!stored) return 'The board had no firmware before, and has none now.';
  await prompt.evaluate('load()');
  return 'The earlier firmware has been started again.';
}

/** Always throws: the first failure, and then what came of `undo`. */
async function failAfter(error: unknown, undo: Promise<string>): Promise<never> {
  const outcome = await undo.catch(
    (failure: Error) =>
      `The earlier firmware could not be brought back, so the board is NOT supervised: ${failure.message}`,
  );
  if (error instanceof Error) error.message += `\n${outcome}`;
  throw error;
}

/**
 * `upload` has the port to itself, and throws unless the new image is running when it ends.
 * `openLink` is called for each visit to the prompt.
 */
export async function replaceFirmware(
  openLink: () => Link,
  neededVariables: number,
  upload: () => Promise<void>,
): Promise<void> {
  await atPrompt(openLink(), async (prompt) => {
    try {
      // This frees the old firmware's variables. It takes effect once the line has ended.
      await prompt.evaluate('reset()');
      checkModule(await prompt.evaluate<Module>(DESCRIBE_MODULE), neededVariables);
      await copy(prompt, BOOT_FILE, SPARE_FILE);
    } catch (error) {
      await failAfter(error, resume(prompt));
    }
  });
  try {
    await upload();
  } catch (error) {
    const restore = async (prompt: Prompt): Promise<string> => {
      await prompt.evaluate('reset()');
      await copy(prompt, SPARE_FILE, BOOT_FILE);
      return resume(prompt);
    };
    await failAfter(error, atPrompt(openLink(), restore));
  }
}
