/** Espruino's own prompt, reached whether or not Railkeeper is running on the board. */
import { REPL_ESCAPE } from '../../hal/espruino/escape.js';
import type { Link } from '../device/link.js';

const ASK_EVERY_MS = 250;
/** Long enough for an ESP32 that the opening of its port did reset to start a large image. */
const ATTEMPTS = 80;
/** From this attempt on, Ctrl-C goes first, to drop what a broken upload left half typed. */
const FIRST_CTRL_C = 4;
/** Our choice: the slowest thing that we ask for is to compact Storage. */
const ANSWER_MS = 60_000;
const KEPT_CHARACTERS = 16_384;

/** At the start of a line, this keeps Espruino from echoing it. */
const NO_ECHO = '\x10';

function whyNoPrompt(heard: string): string {
  const restarts = heard.match(/^rst:0x/gm)?.length ?? 0;
  if (restarts < 3) return 'Check the port, and that the ESP32 has Espruino itself on it.';
  return (
    'The ESP32 keeps restarting, as it does after ESP32.enableWifi(false). To undo that, run: ' +
    'esptool.py erase_region 0x9000 0x3000'
  );
}

export class Prompt {
  private heard = '';
  private lossReason: string | undefined;
  private questions = 0;
  private onChange = (): void => {};

  constructor(private readonly link: Link) {}

  /** Stops the firmware, if it is running. */
  async reach(): Promise<void> {
    let opened = false;
    this.link.open({
      opened: () => {
        opened = true;
        this.onChange();
      },
      received: (text) => {
        this.heard = this.heard.slice(-KEPT_CHARACTERS) + text;
        this.onChange();
      },
      lost: (reason) => {
        this.lossReason = reason;
        this.onChange();
      },
    });
    await this.waitFor(() => opened, ANSWER_MS);
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      this.link.write(`${attempt < FIRST_CTRL_C ? '' : '\x03'}${REPL_ESCAPE}\n`);
      // No line of the firmware starts with this.
      if (await this.waitFor(() => this.heard.includes('\n>'), ASK_EVERY_MS)) return;
    }
    throw new Error(`${this.link.name} shows no Espruino prompt. ${whyNoPrompt(this.heard)}`);
  }

  /** The value of a JavaScript expression on the board. It must survive JSON. */
  async evaluate<Value>(expression: string): Promise<Value> {
    const label = `answer${++this.questions}`;
    const say = (fields: string): string => `print("${label}",JSON.stringify({${fields}}))`;
    const line = `try{${say(`value:(${expression})`)}}catch(e){${say('error:""+e')}}`;
    this.link.write(`${NO_ECHO}${line.replace(/\s*\n\s*/g, ' ')}\n`);

    const answer = new RegExp(`${label} (\\{.*\\})\\r?\\n`);
    const found = await this.waitFor(() => answer.exec(this.heard), ANSWER_MS);
    if (!found) throw new Error(`Espruino on ${this.link.name} stopped answering.`);
    const { value, error } = JSON.parse(found[1]) as { value: Value; error?: string };
    if (error !== undefined) throw new Error(`Espruino on ${this.link.name} says: ${error}`);
    return value;
  }

  /** What `look` finds, or undefined after `ms`. Throws if the link is lost. */
  private waitFor<Found>(look: () => Found, ms: number): Promise<Found | undefined> {
    return new Promise((resolve, reject) => {
      const cancel = this.link.after(ms, () => resolve(undefined));
      this.onChange = (): void => {
        const found = look();
        if (!found && this.lossReason === undefined) return;
        cancel();
        if (found) resolve(found);
        else reject(new Error(`${this.link.name} ${this.lossReason}.`));
      };
      this.onChange();
    });
  }
}

/** Runs `work` at the prompt, and closes the link. */
export async function atPrompt<Result>(
  link: Link,
  work: (prompt: Prompt) => Promise<Result>,
): Promise<Result> {
  try {
    const prompt = new Prompt(link);
    await prompt.reach();
    return await work(prompt);
  } finally {
    await link.close();
  }
}
