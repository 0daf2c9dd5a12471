/** The steps of `railkeeper flash`, in an order that stops a running firmware as late as it can. */
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Board, McuName } from '../../board/board.js';
import { buildImage, buildModdable, writeImage } from '../../build/index.js';
import { esptoolStep, type Prebuilt } from '../../build/prebuilt.js';
import {
  checkEspruinoSees,
  checkPort,
  checkTools,
  findEsptool,
} from '../../build/prerequisites.js';
import { replaceFirmware } from '../../build/replace.js';
import type { ImageOptions, Target } from '../../build/targets.js';
import { ESPRUINO_BOARD_FILE, portForTool, runStep } from '../../build/upload.js';
import { spell, uploadSteps } from '../../build/upload.js';
import { SerialLink } from '../../device/serial.js';
import { interruptible } from '../interrupt.js';
import { confirm, expectedOf } from './confirm.js';

/** The espruino command prints these, and then exits with 0. */
const ESPRUINO_FAILURE = /^.*(Unable to connect|Port ".*" not found|Uncaught ).*$/m;

/** With only an `mcu`, the image is blank. */
export async function flash(
  board: Board | { mcu: McuName },
  target: Target,
  port: string,
  options?: ImageOptions,
): Promise<void> {
  const steps = uploadSteps(target, port, board.mcu);
  checkTools(target);
  checkPort(port);
  if (target === 'espruino') checkEspruinoSees(portForTool(target, port));
  // Even the same file again must win over what was applied.
  const id = randomUUID();
  const isBlank = !('tables' in board);
  const image = await (isBlank
    ? buildModdable(board, undefined, id)
    : buildImage(board, target, { ...options, upload: id }));
  const folder = mkdtempSync(join(tmpdir(), 'railkeeper-'));

  async function upload(): Promise<void> {
    for (const step of steps) {
      checkPort(port);
      console.log(spell(step));
      const output = await interruptible((stop) => runStep(step, folder, stop));
      const failure = target === 'espruino' && ESPRUINO_FAILURE.exec(output);
      if (failure) throw new Error(`The upload failed: ${failure[0].trim()}`);
    }
    process.exitCode = await confirm(expectedOf(board), new SerialLink(port));
  }

  try {
    writeImage(image, folder);
    if (target !== 'espruino') return await upload();
    writeFileSync(join(folder, ESPRUINO_BOARD_FILE.name), ESPRUINO_BOARD_FILE.text);
    const needs = { variables: image.variables!, bytes: image.files[image.main].length };
    await replaceFirmware(() => new SerialLink(port), needs, upload);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function flashPrebuilt(image: Prebuilt, port: string): Promise<void> {
  const step = esptoolStep(image, port, findEsptool());
  checkPort(port);
  const folder = mkdtempSync(join(tmpdir(), 'railkeeper-'));
  try {
    for (const { name, bytes } of image.pieces) writeFileSync(join(folder, name), bytes);
    console.log(spell(step));
    await interruptible((stop) => runStep(step, folder, stop));
    process.exitCode = await confirm(image, new SerialLink(port));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
