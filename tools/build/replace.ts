/** Replaces the firmware on an Espruino board, and brings the old one back if that fails. */
import type { Link } from '../device/link.js';
import { atPrompt, type Prompt } from './prompt.js';
import { FIRMWARE_BYTES, keepSpare } from './spare.js';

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

/** Starts what Storage holds. Returns a sentence that says so. */
async function resume(prompt: Prompt): Promise<string> {
  const stored = await prompt.evaluate<number>(FIRMWARE_BYTES);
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
  needs: { variables: number; bytes: number },
  upload: () => Promise<void>,
): Promise<void> {
  const putBack = await atPrompt(openLink(), async (prompt) => {
    try {
      // This frees the old firmware's variables. It takes effect once the line has ended.
      await prompt.evaluate('reset()');
      checkModule(await prompt.evaluate<Module>(DESCRIBE_MODULE), needs.variables);
      return await keepSpare(prompt, needs.bytes);
    } catch (error) {
      return failAfter(error, resume(prompt));
    }
  });
  try {
    await upload();
  } catch (error) {
    const restore = async (prompt: Prompt): Promise<string> => {
      await prompt.evaluate('reset()');
      await putBack(prompt);
      return resume(prompt);
    };
    await failAfter(error, atPrompt(openLink(), restore));
  }
}
