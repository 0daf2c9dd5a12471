/** `railkeeper flash`: builds, uploads with the runtime's own tool, then asks the board who it is. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { REPL_ESCAPE } from '../../hal/espruino/escape.js';
import type { Board } from '../board/board.js';
import { VERSION } from '../build/paths.js';
import type { Target } from '../build/targets.js';
import { checkPort, checkTools, quoted, runStep, spell, uploadSteps } from '../build/upload.js';
import { runtimeOption } from './build.js';
import { harmless } from './table.js';
import { examples } from './target.js';

interface FlashOptions {
  target: Target;
  port: string;
  dryRun?: boolean;
}

/** Our choice: Espruino reads the whole image before it answers. */
const FIRST_ANSWER_MS = 20_000;

function printCommands(name: string, { target, port }: FlashOptions): void {
  const lines = [
    `railkeeper build ${quoted(name)} --target ${target} --out image`,
    'cd image',
    ...(target === 'espruino'
      ? [`# If Railkeeper is running, type ${REPL_ESCAPE} at its console.`]
      : []),
    ...uploadSteps(target, port).map(spell),
    `railkeeper status --port ${quoted(port)}`,
  ];
  console.log(lines.map(harmless).join('\n'));
}

async function upload(board: Board, { target, port }: FlashOptions): Promise<void> {
  const steps = uploadSteps(target, port);
  checkTools(target);
  checkPort(port);
  const { buildImage, writeImage } = await import('../build/index.js');
  const image = await buildImage(board, target);

  const folder = mkdtempSync(join(tmpdir(), 'railkeeper-'));
  try {
    writeImage(image, folder);
    if (target === 'espruino') {
      const { reachPrompt } = await import('../build/prompt.js');
      const { SerialLink } = await import('../device/serial.js');
      await reachPrompt(new SerialLink(port));
    }
    for (const step of steps) {
      checkPort(port);
      console.log(spell(step));
      runStep(step, folder);
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The espruino command exits with 0 even when it could not connect, so only the board can say. */
async function confirm(board: Board, port: string): Promise<void> {
  const { openSerial } = await import('../device/serial.js');
  const device = openSerial(port);
  try {
    const info = await device.connected(FIRST_ANSWER_MS);
    const found = `Railkeeper ${info.version} for ${info.board} (${info.fingerprint})`;
    if (info.fingerprint !== board.tables.fingerprint || info.version !== VERSION) {
      const wanted = `${VERSION} for ${board.name} (${board.tables.fingerprint})`;
      throw new Error(`The upload did not take: ${port} runs ${found}, and not ${wanted}.`);
    }
    console.log(harmless(`${port} runs ${found}.`));
    for (const chip of info.chips) console.log(harmless(`  ${chip.name}: ${chip.state}`));
  } finally {
    await device.close();
  }
}

export function addFlash(program: Command): void {
  program
    .command('flash')
    .description('build an image, put it on an ESP32 and ask the board who it is')
    .argument('<board>', 'a board file, or demo or standalone')
    .addOption(runtimeOption())
    .requiredOption('-p, --port <path>', 'serial port, such as /dev/ttyUSB0 or COM3')
    .option('--dry-run', 'print the commands and run none')
    .addHelpText(
      'after',
      examples(
        'flash board.yaml --target moddable --port /dev/ttyUSB0',
        'flash board.yaml --target espruino --port COM3 --dry-run',
      ),
    )
    .action(async (name: string, options: FlashOptions) => {
      const { findBoard } = await import('./sim/boards.js');
      const board = await findBoard(name);
      if (options.dryRun) return printCommands(name, options);
      await upload(board, options);
      await confirm(board, options.port);
    });
}
