/**
 * Damages one character of one exchange, and judges what came of it by the simulated board and by
 * what the board really printed.
 */
import { isDeepStrictEqual } from 'node:util';
import type { ConsoleLine, Simulation } from '../../hal/sim/index.js';
import { askOnly, show } from '../../tools/cli/ask.js';
import { EXIT } from '../../tools/cli/exit.js';
import { DeviceError, onlyReads, type Reply } from '../../tools/device/index.js';
import { damaged, damagesOf, groupAlike, type Damage, type Way } from './damages.js';
import { boot, BOARD, whole, Wire } from './wire.js';

export interface Kind {
  /** Absent for the handshake, whose answer is `info`. */
  command?: string;
  tags?: boolean;
  prepare?: (sim: Simulation) => void;
}

function latch(sim: Simulation): void {
  sim.rail('v1').force(2200);
  sim.run(250);
  sim.triggerFault(1);
  sim.rail('v1').release();
  sim.run(400);
}

function sag(sim: Simulation): void {
  sim.rail('core').force(900);
  sim.run(3000);
}

export const KINDS: Kind[] = [
  {},
  { command: 'status', prepare: sag },
  { command: 'status core' },
  ...['power', 'events 4', 'faults', 'snapshots', 'volatile u1', 'clear a1'].map((command) => ({
    command,
    prepare: latch,
  })),
  ...['info', 'input', 'output', 'config u1', 'doctor', 'stats', 'help'].map((command) => ({
    command,
  })),
  ...['vid core 0.98V', 'vid core 1.4V', 'margin core +3% 10s', 'peaks reset'].map((command) => ({
    command,
  })),
  ...['power a1 off', 'power a1 step 0', 'output fan1 on', 'time 1768478400000'].map((command) => ({
    command,
  })),
  { command: 'power a1 on', prepare: (sim) => void sim.command('power a1 off') },
  { command: 'output fan1 off', prepare: (sim) => void sim.command('output fan1 on') },
  { command: 'tag u1 read', tags: true },
  { command: 'tag u1 write 1 01020304050607', tags: true },
];

export interface Trial {
  code: number;
  tookMs: number;
  /** What was sent each way, and whether a character of it was hit. */
  texts: Record<Way, string>;
  hit: boolean;
  /** What the hardware was left as, the events of that, and the plain commands that were carried out. */
  deeds: unknown;
  wrongValue: boolean;
}

/** Long enough for the events that follow a `done`. */
const SETTLE_MS = 60;

async function exitCodeOf(wire: Wire, command: string): Promise<[number, Reply?]> {
  const { log, error } = console;
  console.log = console.error = () => {};
  try {
    const answer = await askOnly(wire.device, command);
    return [show(answer, 'json'), answer];
  } catch (failure) {
    if (failure instanceof DeviceError) return [EXIT.noAnswer];
    throw failure;
  } finally {
    Object.assign(console, { log, error });
  }
}

/** Each answer that the board gave to a checked command, as rows and then the `done`. */
function answersIn(texts: string[]): ConsoleLine[][] {
  const answers: ConsoleLine[][] = [[]];
  for (const text of texts) {
    const { crc, n, id, rows, ...line } = JSON.parse(text);
    if (crc && (rows !== undefined || (n ?? id) === undefined)) answers.at(-1)!.push(line);
    if (rows !== undefined) answers.push([]);
  }
  return answers;
}

/** Runs one kind of command over and over. Only a board that has just been read is used again. */
class Bench {
  private wire: Wire | undefined;

  /** `mend` stands for a fault in the checks: it sees each text after its damage. */
  constructor(
    private readonly kind: Kind,
    private readonly mend = whole,
  ) {}

  async run(damage?: Damage): Promise<Trial> {
    const { command } = this.kind;
    // A new board prints the very characters that it printed the first time.
    if (damage?.way === 'toHost') await this.close();
    const wire = (this.wire ??= this.plugIn());
    const { sim, device } = wire;
    if (command) await device.connected();
    const printed: string[] = [];
    const texts = { toBoard: '', toHost: '' };
    let hit = false;
    for (const way of ['toBoard', 'toHost'] as const) {
      wire[way] = (text) => {
        const at = damage?.way === way ? damage.at - texts[way].length : -1;
        texts[way] += text;
        if (way === 'toHost') printed.push(text);
        if (!text[at]) return text;
        hit = true;
        return this.mend(damaged(text, at, damage!.how));
      };
    }
    const startUs = sim.nowUs;
    const [code, reply] = command
      ? await exitCodeOf(wire, command)
      : await device.firstConnected().then(
          () => [EXIT.ok],
          () => [EXIT.noAnswer],
        );
    const tookMs = (sim.nowUs - startUs) / 1000;
    const changes = !command || !onlyReads(command);
    if (changes) await device.wait(SETTLE_MS);
    const passed = { ...texts };
    // The next `done` tells of any unasked line that was lost.
    if (changes && code !== EXIT.noAnswer) await device.command('input');
    const trial = { code, tookMs, texts: passed, hit, ...this.judge(wire, printed, reply) };
    if (changes) await this.close();
    return trial;
  }

  async close(): Promise<void> {
    await this.wire?.device.close();
    this.wire = undefined;
  }

  private plugIn(): Wire {
    const chips = { u1: { memory: this.kind.tags ? ('tags' as const) : ('faults' as const) } };
    const sim = boot({ keepOutput: false, chips });
    this.kind.prepare?.(sim);
    sim.run(SETTLE_MS);
    return new Wire(sim);
  }

  private judge(wire: Wire, printed: string[], reply?: Reply): Pick<Trial, 'deeds' | 'wrongValue'> {
    const { sim, device } = wire;
    const lines = printed.map((text) => JSON.parse(text));
    const news = lines.flatMap(({ n, id, crc, ...line }) => (crc && n && !id ? [line] : []));
    const heard = wire.unasked.splice(0);
    const told = heard.reduce((sum, line) => sum + (line.type === 'dropped' ? line.count : 1), 0);
    const isAmong = (all: unknown[], one: unknown) => all.some((it) => isDeepStrictEqual(it, one));
    const answers = answersIn(printed);
    const { chips = [], channels = [], board } = device.info ?? {};
    // A `done` that is given again comes without the rows of a listing, which came before it.
    const isTrue = reply
      ? isAmong(answers, [...reply.rows, reply.done])
      : this.kind.command !== undefined ||
        !device.info ||
        (board === BOARD.name &&
          !device.info.unchecked &&
          isAmong(
            answers.map((each) => each.slice(0, -1)),
            [...chips, ...channels],
          ));
    return {
      wrongValue:
        !isTrue ||
        told !== news.length ||
        heard.some((line) => line.type !== 'dropped' && !isAmong(news, line)),
      deeds: {
        outputs: BOARD.outputs.map(({ name }) => sim.outputIsOn(name)),
        setpoint: sim.setpointMillivolts('core'),
        events: news.map(({ kind, name, domain, state, epochMs }) =>
          [kind, name, domain, state, epochMs].join(),
        ),
        plain: lines.filter(({ ok, crc }) => ok && !crc),
      },
    };
  }
}

export interface Tally {
  tried: number;
  /** How many exchanges that took: one for each group of damages that reach the host alike. */
  exchanges: number;
  wrongAction: Damage[];
  wrongValue: Damage[];
  wrongCode: Damage[];
  /** Exit code 3, which is true but of no use. */
  unconfirmed: Damage[];
  /** The most that a damage added to the time of the exchange. */
  delayMs: number;
}

export async function sweep(
  kind: Kind,
  choose: (all: Damage[]) => Damage[] = (all) => all,
  mend = whole,
): Promise<Tally> {
  const bench = new Bench(kind, mend);
  const sound = await bench.run();
  if (sound.wrongValue || sound.code === EXIT.noAnswer) throw new Error('It fails undamaged.');
  const tally: Tally = {
    tried: 0,
    exchanges: 0,
    wrongAction: [],
    wrongValue: [],
    wrongCode: [],
    unconfirmed: [],
    delayMs: 0,
  };
  for (const alike of groupAlike(choose(damagesOf(sound.texts)), sound.texts.toHost, mend)) {
    const [damage] = alike;
    const trial = await bench.run(damage);
    const upTo = ({ texts }: Trial): string => texts.toHost.slice(0, damage.at + 1);
    if (!trial.hit || (damage.way === 'toHost' && upTo(trial) !== upTo(sound))) {
      throw new Error(`The exchange did not repeat itself for ${JSON.stringify(damage)}.`);
    }
    tally.tried += alike.length;
    tally.exchanges++;
    if (!isDeepStrictEqual(trial.deeds, sound.deeds)) tally.wrongAction.push(...alike);
    if (trial.wrongValue) tally.wrongValue.push(...alike);
    if (trial.code === EXIT.noAnswer) tally.unconfirmed.push(...alike);
    else if (trial.code !== sound.code) tally.wrongCode.push(...alike);
    tally.delayMs = Math.max(tally.delayMs, trial.tookMs - sound.tookMs);
  }
  await bench.close();
  return tally;
}
