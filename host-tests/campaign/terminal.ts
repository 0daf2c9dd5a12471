/** The console as the campaign uses it: commands may overlap, and their answers come in order. */
import type { ConsoleLine } from '../../hal/sim/index.js';
import { onlyReads } from '../../tools/device/protocol.js';
import { RENAMED } from './draft.js';
import { Violation, type Command } from './hooks.js';
import type { Rig } from './rig.js';

/** The longest answer: a whole journal at 115200 baud. */
export const ANSWER_MS = 15_000;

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

  constructor(private readonly rig: Rig) {
    rig.sim.onLine((line) => this.hear(withFirstName(line)));
  }

  type(text: string): Command {
    const { rig } = this;
    const deed = { atUs: rig.nowUs, text };
    const command: Command = { words: text.split(' '), typedUs: rig.nowUs, rows: [], deed };
    rig.deeds.push(deed);
    rig.note(`> ${text}`);
    if (this.commands.push(command) > 1) rig.count('overlapping command');
    for (const check of rig.checks) check.typed?.(command);
    rig.sim.type(`${command.words.map((word) => rig.spell(word)).join(' ')}\n`);
    return command;
  }

  /** Runs until the ESP32 is up and no command is under way. */
  drain(): void {
    const { rig, commands } = this;
    for (let first; (first = commands[0]) || !rig.sim.alive;) {
      if (rig.runUntil(() => rig.sim.alive && (!first || commands[0] !== first), ANSWER_MS))
        continue;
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
    while (this.commands.length) this.end();
  }

  private end(): void {
    const command = this.commands.shift()!;
    for (const check of this.rig.checks) check.ended?.(command);
  }

  private hear(line: ConsoleLine): void {
    const { rig } = this;
    const [command] = this.commands;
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
      command.done = line;
      command.deed.doneUs = rig.nowUs;
      this.end();
    } else {
      command.rows.push(line);
      for (const check of rig.checks) check.row?.(command, line);
    }
  }
}
