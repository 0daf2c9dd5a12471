/** Runs one console command and prints its answer. The CLI, the tour and `sim` all come here. */
import type { Connection, Row } from '../device/index.js';
import { DeviceError } from '../device/link.js';
import { onlyReads, wordsOf } from '../device/protocol.js';
import { judge, type Verdict } from '../evidence/verdict.js';
import { EXIT } from './exit.js';
import { withProgress } from './progress.js';
import { viewOf } from './render/index.js';
import { verdictBlocks } from './render/verdict.js';
import { toCells, toText, type Answer, type Block } from './render/view.js';
import { plural } from '../words/values.js';
import { csv, harmless, jsonLine, paint, wantsColour } from './table.js';
import type { Format } from './target.js';

/** How often a command that only reads is sent, when a restart or the cable spoils its answer. */
const READ_ATTEMPTS = 3;

export const print = (...blocks: Block[]): void => console.log(toText(blocks));

export const complain = (message: string): void =>
  console.error(paint(message, 'red', wantsColour(process.stderr)));

/** One command, and no other. */
export async function askOnly(device: Connection, text: string): Promise<Answer> {
  for (let attempt = 1; ; attempt++) {
    try {
      const reply = await withProgress(text, (update) =>
        device.command(text, {
          onProgress: (rows) => update(plural(rows, 'row')),
          onDamage: () =>
            console.error(harmless(`${device.link.name} damaged a line. Asking again.`)),
        }),
      );
      return { ...reply, words: wordsOf(text), info: device.info!, anchor: device.anchor };
    } catch (error) {
      const mayPass =
        error instanceof DeviceError && !['timeout', 'closed'].includes(error.failure);
      if (!mayPass || !onlyReads(text) || attempt === READ_ATTEMPTS) throw error;
      console.error(harmless(`${error.message} Asking again.`));
      await device.connected();
    }
  }
}

/** A command, and then whatever else of the journal its view needs to date or explain it. */
export async function ask(device: Connection, text: string): Promise<Answer> {
  const answer = await askOnly(device, text);
  const context: Row[] = [];
  for (const listing of viewOf(answer.words[0]).needs?.(answer) ?? []) {
    context.push(...(await askOnly(device, listing)).rows);
  }
  return { ...answer, context };
}

export const refusalOf = ({ done }: Pick<Answer, 'done'>): string =>
  `${done.message ?? 'the device gave no reason'} (${done.error ?? 'failed'})`;

/** Returns the exit code that the answer and the verdict deserve. */
export function show(answer: Answer, format: Format, heading = true, verdict?: Verdict): number {
  const view = viewOf(answer.words[0]);
  if (format === 'json') {
    const rows = view.lines?.(answer) ?? answer.rows;
    const done = { ...(view.done?.(answer) ?? answer.done), ...verdict };
    console.log([...rows, done].map(jsonLine).join('\n'));
  }
  if (!answer.done.ok) {
    complain(`${answer.words[0]}: ${refusalOf(answer)}`);
    return EXIT.failed;
  }
  if (format === 'table') print(...view.blocks(answer));
  if (format === 'csv') {
    const rows = toCells(view.fields, view.records?.(answer) ?? answer.rows);
    if (heading) rows.unshift(view.fields);
    if (rows.length > 0) console.log(csv(rows));
  }
  // With no verdict on the board, a change that was not saved is still told.
  const told = verdict ?? judge({ change: answer.done });
  const troubles = verdictBlocks(told);
  if (troubles.length > 0 && format === 'table') print('', ...troubles);
  if (troubles.length > 0 && format === 'csv') console.error(toText(troubles));
  return told.well ? EXIT.ok : EXIT.unhealthy;
}
