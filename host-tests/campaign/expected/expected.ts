/** What the rules expect of a board at this moment, from its file and from what was done to it. */
import type { Check, Command } from '../hooks.js';
import type { Rig } from '../rig.js';
import { Channel, isSensed } from '../truth/channel.js';
import { isWritable, neighbours } from '../truth/chips.js';
import { withOptional, type Domain, type Step } from '../truth/domains.js';
import type { Output } from '../truth/outputs.js';
import { SENSOR_US } from '../truth/pace.js';
import type { Subject } from '../truth/subject.js';
import { findGuards } from './causes.js';
import type { Guard } from './guard.js';
import { followRequests } from './requests.js';
import { followLostStops } from './lost-stops.js';
import { Starts } from './starts.js';
import { Wish } from './wishes.js';

/** An output that the firmware has just switched. */
export interface Move {
  output: Output;
  /** Left out for an output outside a sequence. */
  domain?: Domain;
  step?: Step;
  /** It is the first of a start. */
  starts: boolean;
}

export class Expected {
  readonly guards: Guard[];
  /** The outputs that no step owns. */
  readonly switches: Output[];
  readonly wishes = new Map<Domain | Output, Wish>();
  readonly starts = new Map<Domain, Starts>();
  /** Each judges a move, before the move changes what is expected. */
  readonly judges: ((move: Move) => void)[] = [];
  /** When a `clear` may last have taken effect. */
  clearedUs = -Infinity;
  /** What a latch surely held off when each unanswered `clear` was typed. */
  readonly heldOff = new Map<Command, (Domain | Output)[]>();
  /** When any start or retry may last have lacked permission. */
  private blockedUs = -Infinity;
  private readonly byTarget = new Map<Domain | Output | Channel, Guard[]>();
  /** Rule 3: what must be well before each domain starts, and before any retry. */
  private readonly protective = new Map<Domain | undefined, Subject[]>();
  /** Rule 17: when each channel's fault was last surely confirmed. */
  private readonly confirmedUs = new Map<Subject, number>();

  constructor(private readonly rig: Rig) {
    const { domains, outputs } = rig;
    const { named, own } = findGuards(rig, (domain) => this.mayBlock(domain));
    this.guards = [...named, ...own.flatMap(Object.values)].filter(({ causes }) => causes.length);
    this.switches = outputs.filter(({ spec }) => !spec.inStep);
    for (const output of this.switches)
      this.wishes.set(
        output,
        new Wish(rig, 1, +(output.chip ? output.on : output.spec.initiallyOn)),
      );
    for (const target of [...domains, ...outputs, ...rig.channels]) {
      const holds = ({ stops, output, rail }: Guard): boolean =>
        [...stops, output, rail].includes(target);
      this.byTarget.set(target, this.guards.filter(holds));
    }
    for (const guard of named.filter(({ output, level }) => output && level))
      guard.rivals = this.guardsOf(guard.output!).filter(({ level }) => !level);
    domains.forEach((domain, at) => {
      const { length } = domain.steps;
      const wish = new Wish(rig, length, domain.spec.automatic ? length : 0);
      this.wishes.set(domain, wish);
      this.starts.set(domain, new Starts(rig, domain, wish, own[at]));
    });
    this.findProtective();
    rig.checks.push(this.hooks, ...[...this.starts.values()].map(({ hooks }) => hooks));
    rig.checks.push(...followRequests(rig, this));
    rig.sim.onSwitch(() => this.follow());
  }

  guardsOf(target: Domain | Output | Channel): Guard[] {
    return this.byTarget.get(target)!;
  }

  /** The firmware may find that a start of this domain, or else any retry, has no permission. */
  mayBlock(domain?: Domain): boolean {
    const isIll = (subject: Subject): boolean =>
      subject instanceof Channel
        ? subject.suspect
        : !!subject.spec.onFault && subject.mayBe('over');
    return (
      this.protective.get(domain)!.some((subject) => subject.awaited || isIll(subject)) ||
      this.rig.slots.some(({ input }) => input.doubted)
    );
  }

  /** Something other than a request may keep the domain from starting. */
  mayHold(domain: Domain): boolean {
    return (
      this.guardsOf(domain).some(({ possible }) => possible) ||
      this.starts.get(domain)!.mayLatch ||
      this.starts.get(domain)!.losses.isWaiting ||
      this.mayBlock(domain) ||
      domain.steps.some(({ rails }) => rails.some((rail) => this.mayAwaitSetpoint(rail))) ||
      !!this.rig.input(domain.spec.control)?.doubted
    );
  }

  /** Rules 3 and 17: why the domain surely has no permission to start. */
  forbids(domain: Domain): string | undefined {
    const { bornUs, service } = this.rig;
    for (const subject of this.protective.get(domain)!) {
      // A firmware that has just booted has no older reading to go by.
      const lasted = (sinceUs: number, us: number): boolean =>
        sinceUs < bornUs - SENSOR_US || service.workedUs(subject.chips, sinceUs) > us;
      const { name, blind, noticeUs, slot, spec } = subject;
      if (slot?.sureUs === Infinity) continue;
      if (blind && service.workedUs(subject.chips, blind.sinceUs) > blind.noticeUs + SENSOR_US)
        return `${name} has no reading`;
      if (spec.onLost) continue;
      if (lasted(subject.sinceUs('over'), noticeUs)) return `${name} is at fault`;
      if (!(subject instanceof Channel) || subject.rails) continue;
      if (service.workedUs(subject.chips, subject.sinceUs('under')) > noticeUs)
        return `${name} is under its limit`;
      if (subject.warm.sinceUs < this.confirmedUs.get(subject)!)
        return `${name} is not back by its hysteresis`;
      const fresh = subject.between(
        Math.max(bornUs, this.rig.nowUs - this.rig.pace.staleUs),
        Infinity,
      );
      if (!fresh.some(({ seen }) => !subject.thermal || isSensed(seen)))
        return `${name} has no new reading`;
    }
    return undefined;
  }

  private findProtective(): void {
    const { channels, inputs, domains } = this.rig;
    for (const domain of [undefined, ...domains]) {
      const bearing = this.guards.filter(
        ({ inFile, stops, passing }) =>
          inFile && !passing && (!domain || !stops.length || stops.includes(domain)),
      );
      this.protective.set(domain, [
        ...[...channels, ...inputs].filter((at) => bearing.some(({ name }) => name === at.name)),
        ...(domain ? [domain] : domains).flatMap(({ supplies }) => supplies),
      ]);
    }
  }

  /**
   * Rule 15, for an action that the new board file lacks. Its latch stays, and whatever else it had in
   * force may become one. The action that takes its place may take over its count and its latch.
   */
  private handOver(old: Guard): void {
    const { possible, latched, faults, output, level, name } = old;
    const both = this.guards.filter((guard) => guard.onlyIn && guard.name === name);
    const isKept = both.some((at) => at.inFile && at.output === output && at.level === level);
    this.confirmedUs.delete(this.rig.channel(name)!);
    if (possible && output) this.wishes.get(output)!.widen(level);
    // An output that it cut is then asked off, which any action overrides. Nothing holds one on any longer.
    if (latched && output && !level && !isKept) this.wishes.get(output)!.set(0);
    if (output && !isKept) old.doubt();
    if (latched) this.rig.count('judged latch of an action that has gone');
    for (const each of both) {
      const { retries } = each.retrying;
      each.faults.widen(possible ? retries + 1 : Math.min(faults.high, retries));
      if (each.inFile) each.faults.widen(0);
      if (each.inFile && possible) for (const cause of each.causes) each.suspects.add(cause);
    }
  }

  /**
   * Rule 15, for an action that an earlier board file had. Its count did not outlast the file between.
   * Its latch became a latch of its domains, a plain `output off` or a plain setpoint.
   */
  private takeBack(guard: Guard): void {
    const { latched, output, level, stops } = guard;
    if (latched && output && !level) this.wishes.get(output)!.set(0);
    if (!(latched && stops.length)) guard.doubt();
  }

  /** Rule 16: a step waits for a setpoint that its chip cannot take. */
  private mayAwaitSetpoint(rail: Channel): boolean {
    const { rig } = this;
    if (!rail.spec.trim) return false;
    if (!isWritable(rail.chip)) return this.guardsOf(rail).some(({ possible }) => possible);
    return !neighbours(rig.sim, rail.chip).every((chip) => rig.service.isSound(chip));
  }

  private get hooks(): Check {
    const { rig, guards, confirmedUs } = this;
    const steps = rig.domains.flatMap((domain) => domain.steps);
    const cooling = rig.channels.filter(({ spec }) => spec.hysteresis && spec.onFault);
    return {
      tick: () => {
        for (const step of steps) step.tick();
        for (const domain of rig.domains) followLostStops(rig, this, domain);
        for (const channel of cooling) {
          const sinceUs = channel.sinceUs('over');
          const lasted = rig.service.workedUs(channel.chips, sinceUs) > 2 * channel.noticeUs;
          if (lasted && !(confirmedUs.get(channel)! > sinceUs)) confirmedUs.set(channel, rig.nowUs);
        }
        this.look();
      },
      down: () => {
        for (const guard of guards) guard.down();
        for (const step of withOptional(steps)) step.wasUpUs = -Infinity;
        for (const [subject, atUs] of confirmedUs)
          if (!rig.hasSaved(atUs)) confirmedUs.delete(subject);
      },
      reflashed: () => {
        for (const guard of guards) if (guard.onlyIn && guard.inFile) this.takeBack(guard);
        for (const guard of guards) if (!guard.inFile) this.handOver(guard);
        this.findProtective();
      },
      // A fall-back that has outlasted its action is a plain setpoint, which a loss of supply takes.
      forgetting() {
        for (const guard of guards) if (guard.rail && !guard.inFile) guard.doubt();
      },
      booting: () => withOptional(steps).forEach((step) => (step.upUs = Infinity)),
    };
  }

  private look(): void {
    const { rig } = this;
    const clearing = rig.terminal.commands.some(({ words }) => words[0] === 'clear');
    if (this.guards.some(({ possible }) => possible) && this.mayBlock()) this.blockedUs = rig.nowUs;
    for (const guard of this.guards) guard.tick(this.blockedUs, clearing);
    for (const starts of this.starts.values()) starts.followWish(this.wishes);
  }

  /** The outputs have changed, all of one write together. */
  private follow(): void {
    const { rig } = this;
    if (!rig.outputs.some((output) => output.isStale)) return;
    if (rig.sim.alive) this.look();
    rig.lookSoon();
    const moves: Move[] = [];
    for (const output of rig.outputs.filter((each) => each.refresh())) {
      rig.note(`${output.name} goes ${output.on ? 'on' : 'off'} (${output.author})`);
      const domain = rig.domains.find((each) => each.stepOf(output));
      const step = domain?.stepOf(output);
      const starts =
        output.on &&
        domain?.height === 0 &&
        !output.restored &&
        !moves.some((move) => move.domain === domain);
      if (output.author === 'firmware') moves.push({ output, domain, step, starts });
      if (domain) domain.changedUs = rig.nowUs;
      if (output.disturbed) for (const rail of rig.channels) rail.noteDisturbance(output.name);
    }
    for (const domain of rig.domains) domain.follow();
    for (const move of moves) for (const judge of this.judges) judge(move);
    for (const move of moves) this.learn(move);
  }

  /** What a move that has been judged shows of the firmware's state. */
  private learn({ output, domain, starts }: Move): void {
    // A part that is pulled may go off by itself, with no stop.
    if (output.restored || (output.dropped && !domain?.outputs.includes(output))) return;
    const guards = this.guardsOf(domain ?? output);
    const wish = this.wishes.get(domain ?? output)!;
    const toward = guards.filter(({ level }) => level === +output.on);
    const unasked = output.on ? !wish.high : wish.low === wish.steps;
    const first =
      !domain ||
      [domain, ...domain.family, ...domain.needs].every((each) => !each.falling || !each.height);
    const asked = domain?.needs.some(
      (each) => !each.allOn || this.wishes.get(each)!.low < each.steps.length,
    );
    // With only one cause that could explain a protective move, the firmware has acted on that one.
    const causes = toward.flatMap((guard) =>
      [...guard.suspects].map((cause) => ({ guard, cause })),
    );
    const sole =
      causes.length === 1 && toward.every((guard) => guard === causes[0].guard || !guard.mayLatch);
    if (
      sole &&
      unasked &&
      first &&
      !asked &&
      !domain?.falling &&
      output.previousAuthor === 'firmware'
    )
      causes[0].guard.acted(causes[0].cause);
    // An `off` beats an `on`, so an output that goes off says nothing of an action that holds it on.
    if (output.on || !toward.some(({ possible }) => possible))
      for (const guard of guards) if (!toward.includes(guard)) guard.ended();
    if (!domain) return;
    if (!output.on && !domain.falling) this.starts.get(domain)!.stopped();
    if (output.on && domain.falling && !starts) this.starts.get(domain)!.mayBegin();
    domain.falling = !output.on;
    if (!starts) return;
    domain.startedUs = this.rig.nowUs;
    this.starts.get(domain)![output.adopted ? 'mayBegin' : 'began']();
  }
}
