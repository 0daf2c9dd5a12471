/** The console on a terminal, with the board running in real time. */
import { clearLine, createInterface, cursorTo } from 'node:readline';
import { rowsOf } from '../../device/index.js';
import { isQuit, nameOf, OWN_COMMANDS, PROMPT, type Session } from './session.js';

export async function prompt(session: Session): Promise<void> {
  const { device, simulation } = session;
  const { stdin: input, stdout: output } = process;
  const commands = [...rowsOf(await device.command('help'), 'help'), ...OWN_COMMANDS].map(nameOf);
  const { chips, buses, outputs, inputs, tables } = simulation.board;
  const names = [...tables.channels, ...chips, ...buses, ...outputs, ...inputs].map(
    ({ name }) => name,
  );
  const completer = (line: string): [string[], string] => {
    const words = line.trimStart().split(/\s+/);
    const word = words.at(-1)!;
    const choices = new Set(words.length === 1 ? commands : names);
    return [[...choices].filter((choice) => choice.startsWith(word)), word];
  };

  const lines = createInterface({ input, output, completer, prompt: PROMPT });
  let idle = true;
  session.announce = (text) => {
    if (idle && output.isTTY) {
      cursorTo(output, 0);
      clearLine(output, 0);
    }
    console.log(text);
    if (idle) lines.prompt(true);
  };
  let open = true;
  lines.on('close', () => {
    open = false;
    console.log();
    void session.close();
  });
  let waiting = 0;
  let typedAhead = false;
  lines.on('line', () => waiting++);
  device.link.setPace('real');
  lines.prompt();
  for await (const line of lines) {
    if (isQuit(line) || !open) break;
    // A pasted line was echoed long ago, so it is shown again above its answer.
    idle = false;
    await (typedAhead ? session.play(line) : session.run(line));
    idle = true;
    typedAhead = --waiting > 0;
    if (open && !typedAhead) lines.prompt(true);
  }
  lines.close();
}
