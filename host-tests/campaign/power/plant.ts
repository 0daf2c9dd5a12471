/** The truth about a board's power, put together for the checks of protection. */
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import type { Subject } from '../truth/subject.js';
import { Domain } from './domains.js';
import { findGuards, type Guard } from './guards.js';
import { Output } from './outputs.js';
import { Wish, followWishes } from './wishes.js';

/** An output that the firmware has just switched. */
export interface Move {
  output: Output;
  /** Left out for an output in no step, and for the undoing of a foreign write. */
  domain?: Domain;
  /** The first output of a start. */
  starts: boolean;
}

export class Plant {
  readonly outputs: Output[];
  readonly domains: Domain[] = [];
  readonly guards: Guard[];
  readonly wishes: Wish[];
  /** Each hears every move, after all of the outputs in the same write have changed. */
  readonly listeners: ((move: Move) => void)[] = [];
  private readonly subjects: Subject[];

  constructor(private readonly rig: Rig) {
    const { outputs = [], domains = [] } = rig.board.tables;
    this.subjects = [...rig.channels, ...rig.inputs];
    this.outputs = outputs.map((table) => new Output(rig, table));
    for (const table of domains)
      this.domains.push(new Domain(rig, table, this.outputs, this.domains));
    this.guards = findGuards(rig, this.domains);
    this.wishes = this.domains.map((domain) => new Wish(rig, domain));
    rig.sim.onSwitch(() => this.follow());
  }

  /** The hooks that keep all of this up to date. They go ahead of the checks that use it. */
  get upkeep(): Check[] {
    const spreads = this.rig.channels.filter(({ rails }) => rails);
    const ticking = [...this.guards, ...this.domains.flatMap(({ steps }) => steps)];
    const tick = (): void => {
      for (const each of ticking) each.tick();
    };
    const step = (): void => {
      for (const spread of spreads) {
        if (spread.nearOver.lastUs > spread.hurtUs) spread.hurt('its rails');
        for (const rail of spread.rails!) if (rail.hurtUs > spread.hurtUs) spread.hurt('a rail');
      }
    };
    const wishes = followWishes(this.rig, this.wishes, this.guards);
    return [{ tick, step: spreads.length ? step : undefined }, wishes];
  }

  /** Since the board was last well, nothing has been done to it but to take its supply away. */
  get innocent(): boolean {
    const { acquittedUs } = this.rig;
    return (
      this.subjects.every((each) => Math.max(each.hurtUs, each.blindedUs) < acquittedUs) &&
      this.domains.every(({ disturbedUs }) => disturbedUs < acquittedUs)
    );
  }

  wish(domain: Domain): Wish {
    return this.wishes[this.domains.indexOf(domain)];
  }

  domainOf(output: Output): Domain | undefined {
    return this.domains.find(({ outputs }) => outputs.includes(output));
  }

  /** A name for the tally. A domain that is off and asked on is waiting for a retry, or held off. */
  stateOf(domain: Domain): string {
    const { ban, mayPause } = this.wish(domain);
    if (domain.allOn) return 'on';
    if (!domain.height) return ban === 'latched' ? ban : ban ? 'off' : 'waiting';
    return domain.stoppedUs > -Infinity ? 'stopping' : mayPause ? 'paused' : 'starting';
  }

  private follow(): void {
    const { rig } = this;
    const moves: Move[] = [];
    for (const output of this.outputs.filter((each) => each.refresh())) {
      rig.note(`${output.name} goes ${output.on ? 'on' : 'off'} (${output.author})`);
      const domain = this.domainOf(output);
      const ours = output.author === 'firmware';
      const sequenced = ours && !output.restored ? domain : undefined;
      if (ours)
        moves.push({ output, domain: sequenced, starts: output.on && sequenced?.height === 0 });
      if (domain) this.switched(domain, output, !!sequenced);
    }
    for (const move of moves) {
      for (const listener of this.listeners) listener(move);
    }
    for (const { domain, output, starts } of moves) {
      if (starts) domain!.startedUs = rig.nowUs;
      if (domain) domain.stoppedUs = output.on ? -Infinity : rig.nowUs;
    }
  }

  /** An enable that changes by itself is a fault of its step, and of the order of the others. */
  private disturb(domain: Domain, output: Output): void {
    const { rails, inputs } = domain.steps[domain.at(output)];
    for (const each of [...rails, ...inputs]) each.hurt('its enable');
    domain.disturbedUs = this.rig.nowUs;
  }

  private switched(domain: Domain, output: Output, sequenced: boolean): void {
    domain.recount();
    domain.changedUs = this.rig.nowUs;
    if (output.disturbed && !this.rig.taps.dark) this.disturb(domain, output);
    if (output.on && !sequenced) this.wish(domain).foundOn();
    if (output.on) return;
    for (const { steps } of [domain, ...domain.needs]) for (const step of steps) step.rest();
  }
}
