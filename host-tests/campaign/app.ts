/** The app of a random board: a healthy one, with the mischief that faults can set it to. */
import { crc32 } from 'node:zlib';
import type { AppBoard } from '../../firmware/app/api.js';
import type { BuiltApp, Watch } from '../../firmware/app/budget.js';
import type { BusPart } from '../../hal/sim/index.js';
import { Dice } from './dice.js';
import type { Rig } from './rig.js';
import type { Fed } from './truth/fed.js';

/** What a call does when its own work is done. */
export type Mischief = (board: AppBoard, watch: ReturnType<Watch>) => void;

/** One call into the app, as it ended. */
export interface Call {
  /** What it took, leaving out bus time-outs. */
  tookUs: number;
  /** It threw by itself. One that was ended at its budget has not. */
  threw: boolean;
  /** It may have been past its budget. */
  overran: boolean;
}

export const PART_ADDRESS = 0x40;
export const FAN = { pin: 13, hz: 25_000, safe: 100 };
export const THROWN_BY_APP = 'a mistake in the app';
const HEALTHY_MILLIAMPS = 40_000;
const FAULTY_MILLIAMPS = 95_000;
/** Shorter calls are left on the working clock. */
const BRIEF_US = 150;
/** The firmware's own looks at the clock, around a call. */
const LOOKS_US = 50;

export class RandomApp {
  readonly part: BusPart;
  readonly budgetUs: number;
  /** Each is done in every call, for as long as it is listed. */
  readonly mischief = new Set<Mischief>();
  /** What it feeds in place of a healthy value. It leaves out one that is `silent`. */
  readonly feeding = new Map<Fed, 'wrong' | 'nothing' | 'silent'>();
  /** The commands that it is to run. */
  readonly errands: string[] = [];
  /** Each hears of a call as it begins, and as it ends. */
  readonly onCall: ((ended?: Call) => void)[] = [];
  /** When its main timer last ran. */
  tickedUs = -Infinity;
  /** When the present call began. */
  private calledUs = 0;
  /** The calls that stopped the working clock. */
  private readonly stalls: { endUs: number; us: number }[] = [];
  private readonly dice: Dice;
  private readonly tickMs: number;
  private readonly hasPart: boolean;

  constructor(private readonly rig: Rig) {
    const { sim, draft, spec } = rig;
    this.dice = new Dice(crc32(JSON.stringify(draft.app)));
    this.budgetUs = spec.budgetUs!;
    this.tickMs = this.dice.pick([10, 25, 50]);
    this.hasPart = this.dice.chance(0.6);
    const model = {
      write: () => true,
      read: (_: Uint8Array, length: number) => Array(length).fill(1),
    };
    this.part = sim.attach(sim.buses[0].description.name, PART_ADDRESS, model);
  }

  /** What the present call has left of its budget. */
  get leftUs(): number {
    return this.calledUs + this.budgetUs - this.rig.nowUs;
  }

  /** What the working clock has left out for the app since that time. */
  spentUs(sinceUs: number): number {
    let us = 0;
    for (let at = this.stalls.length - 1; this.stalls[at]?.endUs > sinceUs; at--)
      us += this.stalls[at].us;
    return us;
  }

  readonly code: BuiltApp = (board, watch) => {
    const { rig, dice } = this;
    const looks = watch(['callback']);
    const call = (work: () => void) => (): void =>
      this.call(() => {
        work();
        for (const mischief of this.mischief) mischief(board, looks);
      });
    call(() => {
      rig.terminal.followUp(board);
      const part = board.i2c(rig.sim.buses[0].description.name, PART_ADDRESS);
      const fan = board.pwm(FAN.pin, FAN);
      for (const fed of rig.fed) {
        this.feed(board, fed);
        const periodMs = fed.spec.periodUs ? fed.spec.periodUs / 1000 : this.tickMs;
        board.every(
          periodMs,
          call(() => this.feed(board, fed)),
        );
      }
      const tick = (): void => {
        this.tickedUs = rig.nowUs;
        // This comes first, since a call that is past its budget can run nothing.
        const errand = this.errands.shift();
        if (errand) rig.terminal.runByApp(board, errand);
        else if (this.hasPart) part.writeRead(Uint8Array.of(0x8c), new Uint8Array(2));
        fan.write(dice.between(20, 80));
      };
      board.every(this.tickMs, call(tick));
      const read = (): unknown => board.read(rig.spell(dice.pick(rig.channels).name));
      const react = (): unknown => board.after(dice.between(0, 30), call(read));
      for (const kind of ['alarm', 'power', 'input', 'app'] as const) board.on(kind, call(read));
      board.on('boot', call(react));
      board.command('ping', () => (call(read)(), 'pong'));
    })();
  };

  private feed(board: AppBoard, fed: Fed): void {
    const { over, onFault } = fed.spec;
    const how = this.feeding.get(fed);
    if (how === 'silent') return;
    const milliamps = (how ? FAULTY_MILLIAMPS : HEALTHY_MILLIAMPS) + this.dice.below(1000);
    const value = how === 'nothing' ? undefined : over ? milliamps : !onFault === !how;
    board.feed(fed.name, value);
    if (this.rig.sim.alive) fed.take(value);
  }

  private call(work: () => void): void {
    const { rig } = this;
    const { nowUs, clearUs } = rig;
    this.calledUs = nowUs;
    let threw = false;
    for (const listener of this.onCall) listener();
    try {
      work();
    } catch (error) {
      threw = error instanceof Error;
      if (threw && `${error}` !== `Error: ${THROWN_BY_APP}` && rig.sim.alive)
        rig.fail('app', `a member of the board threw ${error}`);
      throw error;
    } finally {
      const tookUs = rig.clearUs - clearUs;
      const overran = rig.nowUs - nowUs > this.budgetUs - LOOKS_US;
      if (tookUs > BRIEF_US) {
        rig.service.stall('call into the app', tookUs);
        this.stalls.push({ endUs: rig.nowUs, us: tookUs });
      }
      if (rig.sim.alive) for (const listener of this.onCall) listener({ tookUs, threw, overran });
    }
  }
}
