/** Prints the board file that a unit runs. */
import { unitFileOf } from '../../device/board-file.js';
import type { Connection } from '../../device/index.js';
import { askOnly } from '../ask.js';
import { harmless, jsonLine } from '../table.js';

/** Into a file or a pipe it goes as it was written. A terminal gets no control character but tabs and line ends. */
function printable(text: string): string {
  if (!process.stdout.isTTY) return text;
  return text.replaceAll('\r\n', '\n').replace(/[^\t\n]+/g, harmless);
}

export async function showBoardFile(device: Connection, json = false): Promise<void> {
  const file = unitFileOf(await askOnly(device, 'board'));
  if (file.origin === 'none') throw new Error('The unit has no board file. Use apply.');
  if (file.text === undefined)
    throw new Error('The firmware was started with no copy of its file.');
  if (json) return console.log(jsonLine({ type: 'done', command: 'board', ok: true, ...file }));
  process.stdout.write(printable(file.text));
  if (file.origin === 'try')
    console.error(`This file is being tried, for ${Math.ceil(file.expiresMs! / 1000)} s more.`);
}
