/** An `off` that must wait for its turn on the host is sent ahead, so that the board acts on it at once. */
import { frame } from './check.js';
import type { Link } from './link.js';
import { switchesOff, whyNotSendable } from './protocol.js';

/** The firmware acts on an `off` with this id, and gives no answer. */
const AHEAD_ID = 0;
/** A command whose turn comes sooner than this is not sent ahead. */
const PATIENCE_MS = 50;
/** Nothing confirms such a line, and the cable may have damaged it. */
const REPEAT_MS = 500;

/** An older firmware would only queue these lines, so they wait for `isChecked`. Returns a function that stops them. */
export function sendAhead(link: Link, command: string, isChecked: () => boolean): () => void {
  if (!switchesOff(command) || whyNotSendable(command)) return () => {};
  const send = (): void => {
    if (isChecked()) link.write(frame(AHEAD_ID, command));
    cancel = link.after(isChecked() ? REPEAT_MS : PATIENCE_MS, send);
  };
  let cancel = link.after(PATIENCE_MS, send);
  return () => cancel();
}
