/**
 * What has been asked of a domain, by the board file, the console and its inputs. A command that
 * is under way, or was cut off, leaves that in doubt: so there is a `may` and a `must`.
 */
import type { Chip, ConsoleLine } from '../../../hal/sim/index.js';
import type { Check, Command } from '../hooks.js';
import type { Rig } from '../rig.js';
import type { Domain } from './domains.js';
import type { Guard } from './guards.js';

export interface PowerCommand {
  /** The domain that it names, or all. */
  asked: Domain[];
  wish: 'on' | 'off' | 'step';
}

export function readPowerCommand({ words }: Command, domains: Domain[]): PowerCommand | undefined {
  const named = domains.filter(({ table }) => table.name && table.name === words[1]);
  const wish = words[1 + named.length];
  if (words[0] !== 'power' || !(wish === 'on' || wish === 'off' || wish === 'step')) return;
  return { asked: named.length ? named : domains, wish };
}

export class Wish {
  /** Since when it has surely been asked off, or Infinity. */
  offSinceUs: number;
  /** Since when it has surely been asked on, or Infinity. */
  onSinceUs: number;
  /** Since when the firmware has called it latched, with no `clear` typed, or Infinity. */
  latchedSinceUs = Infinity;
  /** It may have been asked to rest part of the way up. */
  mayPause = false;
  /** When its owner last did anything that could end a start or a run. */
  touchedUs = -Infinity;
  /** When a command about it was last typed. */
  private spokenUs = -Infinity;
  /** Nobody has asked yet, so a board that is found on is left on. */
  private unasked = true;
  /** Until when an edge of its control or button may still take effect. */
  private controlUs = -Infinity;

  constructor(
    private readonly rig: Rig,
    readonly domain: Domain,
  ) {
    const { table, control, height } = domain;
    this.offSinceUs = table.automatic || control || height ? Infinity : 0;
    this.onSinceUs = this.startsAlone ? 0 : Infinity;
    for (const input of [control, domain.button]) {
      if (input) rig.sim.input(input.name).watchers.push(() => this.operated());
    }
  }

  /** It must not be started, for this reason. */
  get ban(): string | undefined {
    if (this.latchedSinceUs !== Infinity) return 'latched';
    return this.offSinceUs === Infinity ? undefined : 'asked off';
  }

  private get startsAlone(): boolean {
    const { table, control } = this.domain;
    return table.automatic && (!control || control.over.holds);
  }

  /** It may be asked either way now. */
  doubt(): void {
    this.offSinceUs = this.onSinceUs = Infinity;
    this.touchedUs = this.rig.nowUs;
  }

  typed(wish: PowerCommand['wish']): void {
    if (wish !== 'off') this.offSinceUs = Infinity;
    if (wish !== 'on') this.touchedUs = this.rig.nowUs;
    this.spokenUs = this.rig.nowUs;
    this.onSinceUs = Infinity;
    this.mayPause ||= wish === 'step';
  }

  granted(wish: PowerCommand['wish'], typedUs: number): void {
    const { nowUs } = this.rig;
    this.unasked = false;
    this.mayPause = wish === 'step';
    if (this.controlUs > typedUs) return;
    if (wish === 'off') this.offSinceUs = Math.min(this.offSinceUs, nowUs);
    if (wish === 'on') this.onSinceUs = nowUs;
  }

  foundOn(): void {
    if (this.unasked) this.offSinceUs = Infinity;
  }

  /** The firmware may take this boot for a loss of supply, and then forgets `power off`. */
  mayForget(): void {
    const { table, control, outputs } = this.domain;
    const comesUpOn = outputs.some((output) => output.chip && output.table.activeLow);
    this.unasked = true;
    if (table.automatic || control || comesUpOn) this.offSinceUs = Infinity;
    if (!this.startsAlone) this.onSinceUs = Infinity;
  }

  /** It has surely done so. That decides the matter, unless someone has asked anything since. */
  forgets(): void {
    const askedUs = Math.max(this.controlUs, this.touchedUs, this.spokenUs);
    if (this.startsAlone && !this.mayPause && askedUs < this.rig.downUs) {
      this.onSinceUs = Math.min(this.onSinceUs, this.rig.nowUs);
    }
  }

  tick(): void {
    // An edge that came while the firmware could not look is found when it can.
    const { ability, nowUs } = this.rig;
    if (!ability.able && this.controlUs > ability.lastAbleUs) this.controlUs = nowUs + this.edgeUs;
  }

  private get edgeUs(): number {
    const { control, button } = this.domain;
    const debounceUs = Math.max(control?.table.debounceUs ?? 0, button?.table.debounceUs ?? 0);
    return debounceUs + this.rig.ability.lookUs;
  }

  private operated(): void {
    this.doubt();
    this.controlUs = this.rig.nowUs + this.edgeUs;
  }
}

/** Keeps the wishes up to date. */
export function followWishes(rig: Rig, wishes: Wish[], guards: Guard[]): Check {
  const domains = wishes.map(({ domain }) => domain);
  const of = (domain: Domain): Wish => wishes[domains.indexOf(domain)];
  /** Since the firmware was last able: the chips that were reset, and whether a boot was cold. */
  const resets = new Set<Chip>();
  let cold = false;
  /** Boots since a blackout, while the firmware has not been able. */
  let boots = Infinity;
  let clearedUs = -Infinity;

  function suspectLoss(): void {
    if (cold && resets.size === rig.board.chips.length) for (const wish of wishes) wish.mayForget();
  }

  /** The domains that a latch holds, whichever of its channel's actions or steps set it. */
  function heldBy({ name, domain }: ConsoleLine): Domain[] {
    if (domains.length === 1) return domains;
    if (domain !== undefined) return domains.filter(({ table }) => table.name === domain);
    const own = guards.filter(({ subject, stops }) => subject.name === name && stops.length);
    const inStep = domains.filter(({ steps }) =>
      steps.some(({ rails, inputs }) => [...rails, ...inputs].some((each) => each.name === name)),
    );
    const choices = [...own.map(({ stops }) => stops), ...inStep.map(({ family }) => family)];
    return domains.filter((each) => choices.length && choices.every((set) => set.includes(each)));
  }

  return {
    typed(command) {
      const power = readPowerCommand(command, domains);
      if (command.words[0] === 'clear') {
        clearedUs = Infinity;
        for (const wish of wishes) {
          wish.latchedSinceUs = wish.onSinceUs = Infinity;
          wish.touchedUs = rig.nowUs;
        }
      }
      if (!power) return;
      for (const domain of power.asked) of(domain).typed(power.wish);
      if (power.wish === 'on') return;
      for (const each of power.asked.flatMap(({ family }) => family)) of(each).typed('off');
    },
    ended(command) {
      const power = readPowerCommand(command, domains);
      if (command.words[0] === 'clear') clearedUs = rig.nowUs;
      if (!power || !command.done?.ok) return;
      for (const domain of power.asked) of(domain).granted(power.wish, command.typedUs);
    },
    event(line, atUs) {
      if (line.kind !== 'latch' || line.state !== 'power-down' || atUs <= clearedUs) return;
      for (const wish of heldBy(line).map(of)) {
        wish.latchedSinceUs = Math.min(wish.latchedSinceUs, rig.nowUs);
      }
    },
    reset(chip) {
      resets.add(chip);
      suspectLoss();
    },
    blackout() {
      boots = 0;
    },
    booting(reason) {
      cold ||= reason === 'power-on' || reason === 'brown-out';
      boots = reason === 'power-on' ? boots + 1 : Infinity;
      suspectLoss();
    },
    down() {
      for (const wish of rig.flashFailing ? wishes : []) {
        wish.doubt();
        wish.mayPause = true;
        wish.latchedSinceUs = Infinity;
      }
    },
    tick() {
      for (const wish of wishes) wish.tick();
      if (!rig.ability.able || !(cold || resets.size)) return;
      for (const wish of boots === 1 ? wishes : []) wish.forgets();
      resets.clear();
      cold = false;
      boots = Infinity;
    },
  };
}
