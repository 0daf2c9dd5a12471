/** Gets an Espruino board to its prompt, whether or not Railkeeper is running on it. */
import { REPL_ESCAPE } from '../../hal/espruino/escape.js';
import type { Link } from '../device/link.js';

const ASK_EVERY_MS = 250;
/** Long enough for an ESP32 that the opening of its port did reset. */
const ATTEMPTS = 32;

export async function reachPrompt(link: Link): Promise<void> {
  let cancel = (): void => {};
  try {
    await new Promise<void>((resolve, reject) => {
      let heard = '';
      const ask = (attempt: number): void => {
        if (attempt === ATTEMPTS) {
          const advice = 'Check the port, and that the ESP32 has Espruino itself on it.';
          return reject(new Error(`${link.name} shows no Espruino prompt. ${advice}`));
        }
        cancel = link.after(ASK_EVERY_MS, () => ask(attempt + 1));
        link.write(`${REPL_ESCAPE}\n`);
      };
      link.open({
        opened: () => ask(0),
        received(text) {
          heard = heard.slice(-1) + text;
          // No line of the firmware starts with this.
          if (heard.includes('\n>')) resolve();
        },
        lost: (reason) => reject(new Error(`${link.name} ${reason}.`)),
      });
    });
  } finally {
    cancel();
    await link.close();
  }
}
