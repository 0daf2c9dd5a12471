/** `calibrate`: a unit's corrections, or the one that has just been made. */
import { rowsOf } from '../../device/index.js';
import { CALIBRATION_STATES, correctionOf } from '../../words/calibration.js';
import { optional, right, tableOr, type Answer, type Block, type View } from './view.js';

function list(answer: Answer): Block[] {
  const trouble = CALIBRATION_STATES.get(answer.done.state ?? '');
  const rows = rowsOf(answer, 'calibration').map((row) => [
    row.name,
    `${row.chip} ${row.input}`,
    correctionOf(row),
    row.state === 'unused' ? 'fits no channel of this board file' : '',
  ]);
  return [
    tableOr(
      'No channel is calibrated.',
      ['Name', 'Input', right('Correction'), optional('Note')],
      rows,
    ),
    ...(trouble ? [{ text: `Warning: ${trouble}.`, colour: 'yellow' } as const] : []),
  ];
}

function change({ done, words }: Answer): Block[] {
  const correction = correctionOf(done);
  const name = done.name ?? words[1];
  return [correction ? `${name} is corrected by ${correction}.` : `${name} is not calibrated now.`];
}

const isList = ({ words }: Answer): boolean => words.length === 1;

export const calibrate: View = {
  blocks: (answer) => (isList(answer) ? list(answer) : change(answer)),
  fields: ['name', 'gain', 'offsetMillicelsius', 'state', 'chip', 'input', 'unitId'],
  records: (answer) =>
    (isList(answer) ? answer.rows : [answer.done]).map((row) => ({
      ...row,
      unitId: answer.info.unitId,
    })),
};
