/** The unit runs the board file that it ran or the one that it was sent, whole; and the one that it said. */
import { isDeepStrictEqual } from 'node:util';
import type { Board } from '../../../tools/board/board.js';
import { isCold, type Check, type Command } from '../hooks.js';
import type { Rig } from '../rig.js';
import { SENSOR_US } from '../truth/pace.js';
import { CONFIRMATIONS } from '../truth/runs.js';
import type { Transfer } from '../unit.js';
import type { Promises } from './promises.js';

/** From the answer to the last line until the restart. */
const HANDOVER_US = 150_000;
/** A new file waits a second for a chip to answer. */
const PROBE_US = 1_200_000;
/** What `force` overrides. */
const OBJECTIONS = ['out-of-limits', 'switches-off', 'busy'];

const plain = (value: unknown): unknown => JSON.parse(JSON.stringify(value));

/** A channel that has been past its limit in the new file ever since before that command. */
function findBreach(rig: Rig, { typedUs }: Command): string | undefined {
  return rig.channels.find((channel) => {
    const limit = channel.spec.later?.limits.over;
    const fromUs = typedUs - 2 * channel.noticeUs;
    if (rig.newBoard || !limit || !('level' in limit) || channel.doubted) return false;
    if (channel.chips.some((chip) => rig.troubledSince(chip, fromUs))) return false;
    const samples = channel.between(fromUs, rig.nowUs);
    const isPast = ({ seen }: { seen: number }): boolean => seen > limit.level + channel.blur;
    return samples.length > CONFIRMATIONS && samples.every(isPast) && !channel.regained.length;
  })?.name;
}

function judgeAnswer(rig: Rig, transfer: Transfer, command: Command): void {
  const { ok, error } = command.done!;
  const breach = !transfer.force && findBreach(rig, command);
  rig.count(`judged apply, ${transfer.lines}: ${error ?? 'ok'}`);
  if (breach) rig.count('judged apply against a reading');
  if (ok && transfer.lines === 'spoilt') rig.fail('apply', 'a file that was spoilt is taken');
  if (ok && breach) rig.fail('apply', `the file is taken, and ${breach} is past its new limit`);
  if (ok || transfer.lines !== 'whole' || transfer.flashFailed) return;
  if (transfer.force || !OBJECTIONS.includes(error as string))
    rig.fail('apply', `a whole file is refused: ${error}`);
}

export function files(rig: Rig, promises: Promises): Check {
  const { unit, service, sim, pace } = rig;
  /** The files that may be in force for good, and those that a new one may be dropped for. */
  let lasting = new Set<Board>();
  const earlier = new Set<Board>();
  /** A file that is tried runs for one life. */
  let trial: { file: Board; sure: boolean } | undefined;
  let uploads = -1;
  /** The file of the last launch, unless an image has been flashed since. */
  let ran: Board | undefined;
  /** On the working clock: when the unit said that it takes a file, until the next boot; and that boot. */
  let takenUs = Infinity;
  let bootedUs = 0;
  /** The file that it has changed to, until an event is owed for that. */
  let untold: string | undefined;
  let wasRunning = false;
  /** The newest file has surely had its first readings; and how often the ESP32 has crashed. */
  let wasUp = true;
  let crashes = 0;

  function take({ file, try: tried }: Transfer, sure: boolean): void {
    wasUp = false;
    if (tried) return void (trial = { file, sure });
    for (const each of lasting) earlier.add(each);
    lasting = new Set(sure ? [file] : [...lasting, file]);
  }

  function oweEvent(fingerprint: string): void {
    untold = undefined;
    promises.expect({
      check: 'apply',
      message: `the unit has changed to the file ${fingerprint}, and no event says so`,
      fromUs: rig.bornUs + 1,
      matches: (line) => line.kind === 'board' && line.fingerprint === fingerprint,
    });
  }

  return {
    ended(command) {
      const { transfer } = unit;
      if (command !== transfer?.end) return;
      if (command.done) judgeAnswer(rig, transfer, command);
      if (command.done?.ok) takenUs = rig.clearUs;
      if (command.done ? command.done.ok : transfer.lines !== 'spoilt')
        take(transfer, !!command.done);
    },
    typed: () => void (wasRunning = rig.domains.some(({ settled }) => settled)),
    restarting() {
      const troubled = sim.chips.some((chip) => (rig.troubledUs.get(chip) ?? 0) >= rig.downUs);
      const away = rig.awayUs.size || sim.buses.some(({ stuck, fpga }) => stuck || fpga.holding);
      if (unit.launched ? !unit.transfer?.end : !troubled && !away)
        rig.fail('apply', 'the firmware restarts itself, and has no cause');
    },
    booting(reason) {
      const crashed = reason === 'panic' || reason === 'watchdog';
      crashes += +crashed;
      const mayDrop = wasUp ? crashed && crashes > 1 : !isCold(reason);
      if (takenUs === Infinity && trial) trial.sure = false;
      if (takenUs === Infinity && mayDrop) for (const each of earlier) lasting.add(each);
      if (takenUs < Infinity && wasRunning) rig.count('judged apply on a running board');
      [takenUs, bootedUs] = [Infinity, rig.clearUs];
      if (uploads === unit.uploads) return;
      // An image that is flashed wins over all that was applied.
      [uploads, lasting, trial, ran] = [unit.uploads, new Set([rig.image]), undefined, undefined];
      earlier.clear();
    },
    launching(tables) {
      const allowed = trial?.sure ? [trial.file] : [...lasting, ...(trial ? [trial.file] : [])];
      const { fingerprint } = tables;
      const file = allowed.find((each) => each.tables.fingerprint === fingerprint);
      if (!file) return rig.fail('apply', `the unit starts on the wrong file, ${fingerprint}`);
      if (tables !== file.tables && !isDeepStrictEqual(plain(tables), plain(file.tables)))
        rig.fail('apply', `the unit starts on a file that is not whole, ${fingerprint}`);
      if (earlier.size || ran !== file)
        rig.count(`judged start on ${allowed.length > 1 ? 'either file' : 'one file'}`);
      untold = ran && ran !== file ? fingerprint : undefined;
      if (!trial) lasting = new Set([file]);
      [ran, trial] = [file, undefined];
    },
    tick() {
      if (rig.clearUs > takenUs + HANDOVER_US)
        rig.fail('apply', 'the unit has taken a file, and does not restart');
      if (!unit.launched && rig.clearUs > bootedUs + PROBE_US)
        rig.fail('apply', 'the unit neither starts on its file nor drops it');
      const isStarted = (): boolean =>
        service.workedUs(sim.chips, rig.savedUs(rig.bornUs)) > pace.lookUs + SENSOR_US;
      if (untold && isStarted()) oweEvent(untold);
      if (wasUp || takenUs < Infinity || rig.taps.mountedUs === Infinity) return;
      if (rig.taps.thrownUs > rig.bornUs || rig.fed.some(({ doubted }) => doubted)) return;
      wasUp = isStarted();
    },
    waiting: () => !!unit.transfer,
  };
}
