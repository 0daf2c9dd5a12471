/** A simulated board's console: the firmware's commands, and those that inject faults. */
import type { Simulation } from '../../../hal/sim/index.js';
import { onlyReads } from '../../device/protocol.js';
import { openSimulated, type SimulatedDevice } from '../../device/simulated.js';
import { INJECTIONS } from '../../sim/inject.js';
import { parseDuration } from '../arguments.js';
import { ask, complain, print, show } from '../ask.js';
import { EXIT } from '../exit.js';
import { unaskedLine } from '../render/journal.js';
import { toText, wrapped } from '../render/view.js';
import { jsonLine } from '../table.js';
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
  { usage: 'supplies', does: 'When each supply was switched, since you last asked' },
  { usage: 'wait TIME', does: 'Let time pass, such as 500ms or 2s' },
  { usage: 'quit', does: 'Leave; so do Ctrl-D and Ctrl-C' },
];

export const nameOf = ({ usage }: { usage: string }): string => usage.split(' ')[0];

export const isQuit = (text: string): boolean => /^\s*(quit|exit)\s*$/i.test(text);

export class Session {
  readonly device: SimulatedDevice;
  /** Where unasked lines go. The prompt puts itself out of their way. */
  announce = (text: string): void => console.log(text);
  private readonly ended = new AbortController();

  constructor(
    readonly simulation: Simulation,
    private readonly supplies: SupplyLog,
    private readonly json: boolean,
  ) {
    this.device = openSimulated(simulation, { pace: 'virtual' });
    this.device.onLine((line) => {
      this.announce(json ? jsonLine(line) : toText([unaskedLine(line, this.device.info!)]));
    });
  }

  /** Runs one line and prints what comes of it. Returns whether it worked. */
  async run(text: string): Promise<boolean> {
    // A number and its unit are one word, with or without a space between them.
    const [first, ...words] = text
      .trim()
      .replace(/(?<=\s-?[\d.]+)\s+(?=\S+$)/, '')
      .split(/\s+/);
    const name = first.toLowerCase();
    if (name === '' || name.startsWith('#')) return true;
    try {
      const own = OWN_COMMANDS.find((command) => nameOf(command) === name);
      if (!own) return await this.askFirmware(name, text.trim());
      if (words.length !== own.usage.split(' ').length - 1) throw new Error(`Usage: ${own.usage}`);
      if (name === 'supplies') return this.showSupplies();
      if ('apply' in own) own.apply(this.simulation, words);
      await this.device.wait(
        name === 'wait'
          ? parseDuration(words[0])
          : SETTLE_MS + (('apply' in own && own.lastsMs) || 0),
        this.ended.signal,
      );
      await this.device.connected();
      return true;
    } catch (error) {
      if (!this.ended.signal.aborted) complain(`${name}: ${(error as Error).message}`);
      return false;
    }
  }

  /** The same, under a copy of the line, for one that nobody typed here. */
  play(text: string): Promise<boolean> {
    if (!this.json) print({ text: PROMPT + text.trim(), colour: 'cyan' });
    return this.run(text);
  }

  async close(): Promise<void> {
    this.ended.abort();
    await this.device.close();
  }

  private showSupplies(): true {
    const changes = this.supplies.splice(0);
    if (this.json)
      for (const change of changes) console.log(jsonLine({ type: 'supply', ...change }));
    else print(suppliesTable(changes));
    return true;
  }

  private async askFirmware(name: string, text: string): Promise<boolean> {
    if (!this.json && NEEDS_FRESH_INFO.includes(name)) await ask(this.device, 'info');
    const code = show(await ask(this.device, text), this.json ? 'json' : 'table');
    if (!this.json && name === 'help') {
      const rows = OWN_COMMANDS.map(({ usage, does }) => [usage, does]);
      print('', { columns: ['Simulator command', wrapped('Does')], rows });
    }
    if (!onlyReads(text)) await this.device.wait(EVENT_MS, this.ended.signal);
    return code !== EXIT.failed;
  }
}
