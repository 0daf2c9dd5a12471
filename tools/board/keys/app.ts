/** The keys of the user's own TypeScript. */
import { printable, quote } from '../problems.js';
import { described, either, required, scalar, section } from '../shape.js';
import { quantity } from '../values.js';

/** The `input` of a channel or an input that the app feeds. */
export const FED = 'app';

const MAX_PATH_CHARACTERS = 200;
/** Well inside the 5 s after which the watchdog is no longer fed. */
const MAX_BUDGET_MS = 1000;

const isPath = (text: string): boolean =>
  text.length <= MAX_PATH_CHARACTERS && printable(text) === text;

const path = scalar({ type: 'string', pattern: '\\.m?[jt]s$' }, 'app.ts', (text, refuse) => {
  if (!isPath(text))
    return refuse(`${quote(text)} cannot be a path`, 'Give the path from the board file.');
  if (/\.m?[jt]s$/.test(text) && !/\.d\.m?ts$/.test(text)) return text;
  return refuse(`${quote(text)} is not a TypeScript file`, 'Give its path, such as app.ts.');
});

const modulePath = scalar({ type: 'string', pattern: '\\.m?js$' }, 'parts.mjs', (text, refuse) =>
  isPath(text) && /\.m?js$/.test(text)
    ? text
    : refuse(`${quote(text)} is not a JavaScript module`, 'Give its path, such as parts.mjs.'),
);

export const app = described(
  "The board's own TypeScript.",
  either(
    path,
    section({
      file: required(described('Its path from the board file.', path)),
      budget: described(
        'The longest that one call into it may take. Default 5 ms.',
        quantity('ms', 0.1, MAX_BUDGET_MS, '5 ms'),
      ),
      simulate: described(
        'For the simulator only: a module that adds the parts which the app talks to.',
        modulePath,
      ),
    }),
  ),
);
