/** Gathers a report from a board or a file, and writes it. */
import { existsSync, writeFileSync } from 'node:fs';
import { DeviceError, type Connection } from '../../device/index.js';
import { whyNotSendable } from '../../device/protocol.js';
import { DOSSIER_FORMAT, MAX_DOSSIER_BYTES, parseJsonValues } from '../../evidence/dossier.js';
import { toDossier, type Dossier } from '../../evidence/dossier.js';
import { isNotApplicable, VERDICT_QUESTIONS } from '../../evidence/verdict.js';
import { findingsOf, type Findings } from '../../report/findings.js';
import { renderPage } from '../../report/page.js';
import { NOT_FITTED } from '../../words/tones.js';
import { plural } from '../../words/values.js';
import { askOnly, complain, print, refusalOf } from '../ask.js';
import { EXIT } from '../exit.js';
import { readText } from '../input.js';
import { cannotWrite } from '../output-file.js';
import { jsonLine } from '../table.js';
import { withDevice, type TargetOptions } from '../target.js';

export interface ReportOptions extends TargetOptions {
  out?: string;
  force?: boolean;
}

/** The journal comes early, since a board that is failing may not last to the end. */
const QUESTIONS = [
  'info',
  'events',
  'faults',
  'snapshots',
  ...VERDICT_QUESTIONS,
  'calibrate',
  'doctor',
];

/** `whole` is false when the board stopped answering. What it said until then is kept. */
export async function gather(
  device: Connection,
  toolVersion: string,
): Promise<{ dossier: Dossier; whole: boolean }> {
  const madeAt = new Date().toISOString();
  const dossier: Dossier = {
    madeAt,
    source: device.link.name,
    toolVersion,
    anchor: undefined,
    lines: [],
    gaps: [],
  };
  const questions = [
    ...QUESTIONS,
    ...(device.info?.chips ?? [])
      .filter(({ state }) => state !== NOT_FITTED)
      .map(({ name }) => `config ${name}`),
  ];
  for (const [index, question] of questions.entries()) {
    // A chip's name is the device's text, which the cable may have damaged.
    const unsendable = whyNotSendable(question);
    if (unsendable) {
      dossier.gaps.push(`${question}: ${unsendable}`);
      continue;
    }
    try {
      const answer = await askOnly(device, question);
      dossier.anchor ??= answer.anchor;
      dossier.lines = [...dossier.lines, ...answer.rows, answer.done];
      if (!answer.done.ok && !isNotApplicable(answer.done)) {
        dossier.gaps.push(`${question}: ${refusalOf(answer)}`);
      }
    } catch (error) {
      if (!(error instanceof DeviceError) || index === 0) throw error;
      dossier.gaps.push(`${error.message} Not read: ${questions.slice(index).join(', ')}.`);
      return { dossier, whole: false };
    }
  }
  return { dossier, whole: true };
}

async function load(file: string): Promise<Dossier> {
  const text = await readText(file, MAX_DOSSIER_BYTES, {
    tooLong: `A saved report is at most ${MAX_DOSSIER_BYTES / 2 ** 20} MB.`,
    notText: 'That is not text. Give what "railkeeper report --json" wrote.',
  });
  return toDossier(parseJsonValues(text));
}

/** `report-demo-20260115-120005.html`, numbered if that is taken. */
function newName({ device }: Findings, { madeAt }: Dossier): string {
  const board = device.board.replace(/[^\w-]+/g, '_').slice(0, 40);
  const stamp = madeAt?.slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
  const base = ['report', board, stamp].filter(Boolean).join('-');
  let name = `${base}.html`;
  for (let number = 2; existsSync(name); number++) name = `${base}-${number}.html`;
  return name;
}

export function writeReport(dossier: Dossier, { out, force, json }: ReportOptions): void {
  const findings = findingsOf(dossier);
  const text = json
    ? `${jsonLine({ type: 'report', format: DOSSIER_FORMAT, ...findings, ...dossier })}\n`
    : renderPage(findings, dossier);
  const path = out ?? (json ? '-' : newName(findings, dossier));
  if (path === '-') process.stdout.write(text);
  else {
    try {
      writeFileSync(path, text, { flag: force ? 'w' : 'wx' });
    } catch (error) {
      throw cannotWrite(path, error as NodeJS.ErrnoException);
    }
    print(`Wrote ${path}, with ${plural(findings.incidents.length, 'incident')}.`);
  }
  for (const gap of dossier.gaps) complain(`Missing from the report: ${gap}`);
}

/** Returns the exit code. */
export async function report(
  file: string | undefined,
  options: ReportOptions,
  toolVersion: string,
): Promise<number> {
  const { out, force } = options;
  if (out && out !== '-' && !force && existsSync(out)) throw cannotWrite(out, { code: 'EEXIST' });
  const { dossier, whole } =
    file === undefined
      ? await withDevice(options, (device) => gather(device, toolVersion))
      : { dossier: await load(file), whole: true };

  writeReport(dossier, options);
  return whole ? EXIT.ok : EXIT.noAnswer;
}
