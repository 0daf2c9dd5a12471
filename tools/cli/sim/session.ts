/** A simulated board's console: the firmware's commands, those that inject faults, and `expect`. */
import type { Simulation } from '../../../hal/sim/index.js';
import { DeviceError } from '../../device/link.js';
import { onlyReads } from '../../device/protocol.js';
import { openSimulated, type SimulatedDevice } from '../../device/simulated.js';
import { Judge, type Verdict } from '../../sim/expect.js';
import { INJECTIONS, type Injection } from '../../sim/inject.js';
import type { Recording } from '../../sim/recording.js';
import { splitWords, withoutComment } from '../../sim/words.js';
import { durationMs } from '../../words/durations.js';
import { ask, complain, print, refusalOf, show } from '../ask.js';
import { EXIT } from '../exit.js';
import { RefusedError, failureLine, messageOf } from '../failure.js';
import { unaskedLine } from '../render/journal.js';
import { toText, wrapped, type Answer } from '../render/view.js';
import { jsonLine } from '../table.js';
import { BENCH_COMMANDS } from './bench-commands.js';
import { suppliesTable, type SupplyLog } from './supplies.js';

/** After an injection: time for the firmware to notice, and to say so. */
const SETTLE_MS = 200;

/** After a change: its event goes to flash first, and so may come after the `done`. */
const EVENT_MS = 30;

/** Their views go by limits and trip points, which a move changes. */
const NEEDS_FRESH_INFO = ['status', 'faults', 'volatile', 'snapshots'];

export const PROMPT = 'sim> ';

export const OWN_COMMANDS = [
  ...INJECTIONS,
  ...BENCH_COMMANDS,
  { usage: 'supplies', does: 'When each supply was switched, since you last asked' },
  { usage: 'wait TIME', does: 'Let time pass, such as 500ms or 2s' },
  {
    usage: 'expect WHAT [within|for TIME]',
    does: 'Such as: core ok, core below 0.1V, power off, event alarm core, refused power on',
  },
  { usage: 'quit', does: 'Leave; so do Ctrl-D and Ctrl-C' },
];

export const nameOf = ({ usage }: { usage: string }): string => usage.split(' ')[0];

export const isQuit = (text: string): boolean => /^(quit|exit)$/i.test(withoutComment(text));

export class Session {
  readonly simulation: Simulation;
  readonly device: SimulatedDevice;
  readonly expectations = { met: 0, failed: 0 };
  /** Where unasked lines go. The prompt puts itself out of their way. */
  announce = (text: string): void => console.log(text);
  private readonly ended = new AbortController();
  private readonly judge: Judge;

  constructor(
    private readonly recording: Recording,
    private readonly supplies: SupplyLog,
    private readonly json: boolean,
  ) {
    this.simulation = recording.simulation;
    this.device = openSimulated(this.simulation, { pace: 'virtual' });
    this.device.onLine((line) => {
      this.announce(json ? jsonLine(line) : toText([unaskedLine(line, this.device.info!)]));
    });
    this.judge = new Judge(recording, {
      wait: (ms) => this.wait(ms),
      ask: (command) => this.askQuietly(command),
      ended: this.ended.signal,
    });
  }

  /** Runs one line and prints what comes of it. Returns whether it could be carried out. */
  async run(line: string, lineNumber?: number): Promise<boolean> {
    const text = withoutComment(line);
    const [first, ...words] = splitWords(text);
    if (first === undefined) return true;
    const name = first.toLowerCase();
    try {
      const own = OWN_COMMANDS.find((command) => nameOf(command) === name);
      if (!own) return await this.askFirmware(name, text);
      if ('run' in own) {
        if (own.isDeed) this.noteDeed(text);
        return await own.run(this.device, words, this.json);
      }
      if (name === 'expect') this.tell(await this.expect(words), text, lineNumber);
      else if (words.length !== own.usage.split(' ').length - 1) {
        throw new Error(`Usage: ${own.usage}`);
      } else if ('apply' in own) await this.inject(own, words, text);
      else if (name === 'supplies') this.showSupplies();
      else {
        await this.wait(durationMs(words[0]));
        this.judge.mark();
      }
      return true;
    } catch (error) {
      if (this.ended.signal.aborted) return false;
      if (this.json) console.log(failureLine(name, error, lineNumber));
      for (const each of `${name}: ${messageOf(error)}`.split('\n')) complain(each);
      return false;
    }
  }

  /** The same, under a copy of the line, for one that nobody typed here. */
  play(text: string, lineNumber?: number): Promise<boolean> {
    if (!this.json) print({ text: PROMPT + text.trim(), colour: 'cyan' });
    return this.run(text, lineNumber);
  }

  async close(): Promise<void> {
    this.ended.abort();
    await this.device.close();
  }

  private wait(ms: number): Promise<void> {
    return this.device.wait(ms, this.ended.signal);
  }

  private noteDeed(text: string): void {
    this.judge.noteDeed();
    this.recording.noteDeed(text);
  }

  private async inject(injection: Injection, words: string[], text: string): Promise<void> {
    injection.apply(this.simulation, words);
    this.noteDeed(text);
    await this.wait(SETTLE_MS + (injection.lastsMs ?? 0));
    if (this.simulation.alive) await this.device.connected();
  }

  private async expect(words: string[]): Promise<Verdict> {
    if (words[0]?.toLowerCase() !== 'refused' || words.length < 2) return this.judge.expect(words);
    if (words[1].toLowerCase() === 'apply') return this.expectNotApplied(words.slice(2));
    const answer = await this.send(words.slice(1).join(' '));
    // A command that the firmware does not understand is a mistake in the script.
    if (['unknown-command', 'usage', 'unknown-name'].includes(answer.done.error ?? '')) {
      throw new Error(refusalOf(answer));
    }
    return answer.done.ok ? { ok: false, message: 'the firmware carried it out' } : { ok: true };
  }

  private async expectNotApplied(words: string[]): Promise<Verdict> {
    try {
      await BENCH_COMMANDS.find((each) => nameOf(each) === 'apply')!.run(
        this.device,
        words,
        this.json,
      );
      return { ok: false, message: 'the firmware carried it out' };
    } catch (error) {
      if (error instanceof RefusedError) return { ok: true };
      throw error;
    }
  }

  private tell(verdict: Verdict, text: string, line?: number): void {
    const { ok, afterMs, message } = verdict;
    this.expectations[ok ? 'met' : 'failed']++;
    if (this.json) console.log(jsonLine({ type: 'expectation', line, text, ...verdict }));
    else if (ok) {
      print({ text: afterMs === undefined ? 'Met.' : `Met after ${afterMs} ms.`, colour: 'green' });
    }
    if (!ok)
      complain(`${line === undefined ? 'Not' : `Line ${line}: not`} met: ${text}: ${message}`);
  }

  private showSupplies(): void {
    const changes = this.supplies.splice(0);
    if (this.json)
      for (const change of changes) console.log(jsonLine({ type: 'supply', ...change }));
    else print(suppliesTable(changes));
  }

  /** The recording hears the answer. A restart may spoil it, and the judge then asks again. */
  private async askQuietly(command: string): Promise<void> {
    if (!this.simulation.alive) return;
    await this.device.command(command).catch((error: unknown) => {
      if (!(error instanceof DeviceError)) throw error;
    });
  }

  private async send(text: string): Promise<Answer> {
    if (this.simulation.unplugged) throw new Error('The board is unplugged. Use plug first.');
    if (!onlyReads(text)) this.noteDeed(text);
    return ask(this.device, text);
  }

  private async askFirmware(name: string, text: string): Promise<boolean> {
    if (!this.json && NEEDS_FRESH_INFO.includes(name)) await this.send('info');
    const code = show(await this.send(text), this.json ? 'json' : 'table');
    if (!this.json && name === 'help') {
      const rows = OWN_COMMANDS.map(({ usage, does }) => [usage, does]);
      print('', { columns: ['Simulator command', wrapped('Does')], rows });
    }
    if (!onlyReads(text)) await this.wait(EVENT_MS);
    return code !== EXIT.failed;
  }
}
