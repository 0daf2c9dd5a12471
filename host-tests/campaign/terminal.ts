/** The console as the campaign uses it: commands may overlap, and their answers come in order. */
import type { AppBoard, DoneLine } from '../../firmware/app/api.js';
import type { ConsoleLine } from '../../hal/sim/index.js';
import { onlyReads } from '../../tools/device/protocol.js';
import { RENAMED } from './draft.js';
import { Violation, type Command } from './hooks.js';
import { canType } from './operator.js';
import type { Rig } from './rig.js';

/** The longest answer: a whole journal at 115200 baud. */
export const ANSWER_MS = 15_000;

/** The lines of a board file are longer. */
const NOTED_CHARS = 50;

const withFirstName = (line: ConsoleLine): ConsoleLine =>
  `${line.name}`.startsWith(RENAMED)
    ? { ...line, name: `${line.name}`.slice(RENAMED.length) }
    : line;

export class Terminal {
  /** The commands that have no answer yet, oldest first. */
  readonly commands: Command[] = [];
  /** When an event may last have gone unheard, and when the console last printed anything. */
  deafUs = -Infinity;
  heardUs = 0;
  /** Each of these is a call into the app that keeps to its budget. */
  answersToApp = 0;
  /** The commands whose last character has yet to reach the ESP32. */
  private readonly onTheCable: Command[] = [];

  constructor(private readonly rig: Rig) {
    rig.sim.onLine((line) => this.hear(withFirstName(line)));
  }

  type(text: string): Command {
    const command = this.begin(text);
    this.onTheCable.push(command);
    this.rig.sim.type(`${this.spell(command)}\n`);
    return command;
  }

  /** The ESP32 is being given this piece of its input. A command counts from when its line is whole. */
  deliver(text: string): void {
    const command = text.endsWith('\n') && this.onTheCable.shift();
    if (command) this.arrive(command);
  }

  /** The app runs a command, if a person could type it now. The checks take it as a person's. */
  runByApp(board: AppBoard, text: string): void {
    if (!canType(this.rig, text, true)) return;
    const command = this.begin(text, true);
    this.arrive(command);
    board.run(this.spell(command), (done) => {
      this.answersToApp++;
      this.hearFromApp(done, command);
    });
  }

  /** An app that starts again has lost the answers that it waited for. One more shows that those are over. */
  followUp(board: AppBoard): void {
    const lost = this.commands.filter(({ byApp }) => byApp);
    if (!lost.length) return;
    board.run('input', () => {
      this.answersToApp++;
      for (const command of lost) this.end(command);
    });
  }

  /** Runs until the ESP32 is up and no command is under way. */
  drain(): void {
    const { rig, commands } = this;
    for (let first; (first = commands[0]) || !rig.isUp;) {
      if (rig.runUntil(() => rig.isUp && (!first || commands[0] !== first), ANSWER_MS)) continue;
      throw new Violation('console', rig.nowUs, `no done for "${first?.words.join(' ')}"`);
    }
  }

  /** Types a command on a free console, and runs until it is answered. */
  ask(text: string): Command & { done: ConsoleLine } {
    this.drain();
    const command = this.type(text);
    if (onlyReads(text)) this.rig.deeds.pop();
    this.drain();
    return command as Command & { done: ConsoleLine };
  }

  /** The ESP32 has gone down, so no answer will come. */
  hangUp(): void {
    this.deafUs = this.rig.nowUs;
    this.onTheCable.length = 0;
    while (this.commands.length) this.end(this.commands[0]);
  }

  private spell({ words }: Command): string {
    return words.map((word) => this.rig.spell(word)).join(' ');
  }

  private begin(text: string, byApp?: boolean): Command {
    const { rig } = this;
    const deed = { atUs: rig.nowUs, text: byApp ? `the app runs ${text}` : text, told: byApp };
    const command: Command = { words: text.split(' '), typedUs: rig.nowUs, rows: [], deed, byApp };
    rig.deeds.push(deed);
    rig.note(`> ${deed.text.slice(0, NOTED_CHARS)}`);
    if (this.commands.push(command) > 1) rig.count('overlapping command');
    return command;
  }

  private arrive(command: Command): void {
    command.typedUs = this.rig.nowUs;
    for (const check of this.rig.checks) check.typed?.(command);
  }

  private end(command: Command, done?: ConsoleLine): void {
    const at = this.commands.indexOf(command);
    if (at < 0) return;
    this.commands.splice(at, 1);
    command.done = done;
    if (done) command.deed.doneUs = this.rig.nowUs;
    for (const check of this.rig.checks) check.ended?.(command);
  }

  private hearFromApp(done: DoneLine, command: Command): void {
    this.rig.note(`< to the app: ${JSON.stringify(done)}`);
    this.rig.count(`command by the app ${done.command} ${done.error ?? 'ok'}`);
    this.end(command, withFirstName({ ...done }));
  }

  private hear(line: ConsoleLine): void {
    const { rig } = this;
    const command = this.commands.find(({ byApp }) => !byApp);
    const verb = command?.words[0];
    this.heardUs = rig.nowUs;
    if (verb === 'events' || line.type === 'dropped') this.deafUs = rig.nowUs;
    if (rig.trace) rig.note(`< ${JSON.stringify(line)}`);
    if (line.type === 'event' && verb !== 'events') {
      rig.count(`event ${line.kind}`);
      const atUs = rig.bornUs + 1000 * (line.uptimeMs as number);
      for (const check of rig.checks) check.event?.(line, atUs);
    } else if (line.type === 'dropped' || (line.type === 'record' && verb !== 'faults')) {
      rig.count(`line ${line.type}`);
    } else if (!command || (line.type === 'done' && line.command !== verb)) {
      rig.fail('console', `nothing asked for ${JSON.stringify(line)}`);
    } else if (line.type === 'done') {
      rig.count(`command ${verb} ${line.error ?? 'ok'}`);
      this.end(command, line);
    } else {
      command.rows.push(line);
      for (const check of rig.checks) check.row?.(command, line);
    }
  }
}
