/** A host applies the other board file, over a line that may lose or damage some of it. */
import { transferOf } from '../../../tools/board/apply-lines.js';
import type { Dice } from '../dice.js';
import type { Command } from '../hooks.js';
import type { Fault, Strike } from '../storm.js';
import type { Transfer } from '../unit.js';
import { force, release } from './board.js';

/** The verb is left alone, so that the answer names it. */
const VERB = 'apply '.length;
const CHARACTERS = '0123456789abcdefxyz",:{}';

/** Loses one line, cuts it short or changes a character of it. */
function spoil(dice: Dice, lines: string[]): Transfer['lines'] {
  const at = dice.pick([0, lines.length - 1, dice.below(lines.length), dice.below(lines.length)]);
  const line = lines[at];
  const place = dice.between(VERB + 1, line.length - 1);
  const other = dice.pick([...CHARACTERS].filter((each) => each !== line[place]));
  const changed = line.slice(0, place) + other + line.slice(place + 1);
  const lost = at < lines.length - 1 && dice.chance(0.4);
  lines.splice(at, 1, ...(lost ? [] : [dice.chance(0.5) ? line.slice(0, place).trim() : changed]));
  // Without its first line, the rest may complete an earlier transfer of the same file.
  return at ? 'spoilt' : 'doubtful';
}

/** Cuts the power or crashes the ESP32 at one of the next operations. */
function cut({ rig, dice }: Strike, operations: number): void {
  const outage = dice.pick([{ reason: 'panic' }, { offMs: 20 }, { wholeBoard: true, offMs: 20 }]);
  rig.count('cut in an apply');
  rig.sim.cutPower({ operation: dice.between(1, operations), during: dice.chance(0.5), ...outage });
}

const applying =
  (hazard?: 'damage' | 'cut'): Fault =>
  (strike) => {
    const { rig, dice } = strike;
    const { unit, terminal } = rig;
    if (!rig.isUp || unit.transfer) return;
    const options = { try: dice.chance(0.3), force: dice.chance(0.5) };
    const transfer: Transfer = { file: unit.otherFile, ...options, lines: 'whole' };
    const { lines } = transferOf(transfer.file, options);
    if (hazard === 'damage') transfer.lines = spoil(dice, lines);
    let sent: Command | undefined;
    const cutAt = dice.chance(0.3) ? dice.below(lines.length) : undefined;

    function send(): void {
      const line = lines.shift()!;
      if (hazard === 'cut' && lines.length === cutAt) strike.later(0, () => cut(strike, 40));
      sent = terminal.type(line);
      rig.deeds.pop();
      if (!lines.length) transfer.end = sent;
    }

    // Most cuts fall among the writes that put the file in force, and those of the start that follows.
    if (hazard === 'cut' && cutAt === undefined)
      transfer.onCommit = () => strike.isOver || cut(strike, dice.pick([4, 30]));
    rig.tell(`apply the other file: ${JSON.stringify({ ...options, hazard })}`);
    unit.transfer = transfer;
    rig.checks.push({
      ended(command) {
        if (command !== sent) return;
        // A host that does not heed a refusal leaves it all to the unit.
        if (command.done && lines.length) send();
        else if (!command.done?.ok) unit.transfer = undefined;
      },
      down: () => void (unit.transfer === transfer && (unit.transfer = undefined)),
    });
    send();
  };

export const APPLIES: Record<string, Fault> = {
  'file is applied': applying(),
  'file is applied over a bad line': applying('damage'),
  'file is applied, and the power cut': applying('cut'),
};

export const FILE_HARMS: Record<string, Fault> = {
  /** What follows shows which of the two files is in force. */
  'past the limit of the new file'(strike) {
    strike.take(
      strike.rig.channels.filter(({ spec }) => spec.later && spec.unit === 'milliamps'),
      2500,
      (channel) => {
        const { level } = channel.spec.later!.limits.over as { level: number };
        force(strike.rig, channel, Math.round(1.1 * level));
        return () => release(strike, channel);
      },
    );
  },
};
