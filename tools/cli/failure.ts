/** A failure on the host's side, in the form in which the console gives its own. */
import { CommanderError } from 'commander';
import { BoardError } from '../board/problems.js';
import { DeviceError } from '../device/link.js';
import { jsonLine } from './table.js';

export const messageOf = (error: unknown): string =>
  error instanceof Error ? error.message : String(error);

/** A device has said no to one of the steps of a command. `refusal` is its `error`. */
export class RefusedError extends Error {
  constructor(
    readonly refusal: string,
    message: string,
  ) {
    super(message);
  }
}

function causeOf(error: unknown): object {
  const message = messageOf(error);
  if (error instanceof CommanderError)
    return { error: 'usage', message: message.replace(/^error: /, '') };
  if (error instanceof RefusedError) return { error: error.refusal, message };
  if (error instanceof BoardError) return { error: 'bad-board', message, problems: error.problems };
  return { error: error instanceof DeviceError ? error.failure : 'failed', message };
}

/** `line` is the number of a script's line. */
export const failureLine = (command: string, error: unknown, line?: number): string =>
  jsonLine({ type: 'done', command, ok: false, ...causeOf(error), line });
