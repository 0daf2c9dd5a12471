/** The keys that say what a fault does. */
import { described, either, required, section } from '../shape.js';
import { flag, quantity, reference, whole, word } from '../values.js';
import { MAX_WAIT_MS } from './common.js';

const MAX_RETRIES = 100;
const MAX_FORGIVE_MS = 24 * MAX_WAIT_MS;

export const retrying = {
  retries: described('Further attempts before the latch. Default 0.', whole(0, MAX_RETRIES, '2')),
  retryDelay: described('Default 1 s.', quantity('ms', 1, MAX_WAIT_MS, '1 s')),
  forgiveAfter: described(
    'Healthy running for this long restores the retries. Default never.',
    quantity('ms', 1, MAX_FORGIVE_MS, '10 min'),
  ),
};

const aiming = {
  output: described('For output: which one.', reference('fan')),
  state: described('For output: on or off.', flag),
  rail: described('For vid: the rail to move. Default this one.', reference('core')),
  voltage: described('For vid: the safe voltage.', quantity('mV', 1, 65_535, '0.95 V')),
};

const acting = {
  action: required(word(['report', 'output', 'vid', 'power-down'])),
  ...aiming,
  pace: described(
    'For power-down. Default immediate for an over-voltage, an over-current or an input.',
    word(['immediate', 'ordered']),
  ),
  domain: described(
    'For power-down: which one. Default the one that holds the rail, or all.',
    reference('main'),
  ),
  ...retrying,
};
const plainAction = word(['report', 'power-down']);
export const longAction = section({
  ...acting,
  after: described(
    'How long the channel must stay unreadable. Default 100 ms.',
    quantity('ms', 0, MAX_WAIT_MS, '100 ms'),
  ),
});

const whyNotOnWarning = (text: string): string | undefined =>
  /^power.?down$/i.test(text)
    ? 'a warning ends by itself and never latches, so power-down belongs under "onFault"'
    : undefined;

export const onWarning = described(
  'What is in force while the value is past a warning limit. Default report.',
  either(
    word(['report'], whyNotOnWarning),
    section({ action: required(word(['report', 'output', 'vid'], whyNotOnWarning)), ...aiming }),
  ),
);

export const onLost = described(
  'For an input that a step waits for: what its loss does. Default report.',
  either(plainAction, section(acting)),
);

export const actions = {
  onFault: described(
    'What a confirmed fault does. Default report.',
    either(plainAction, section(acting)),
  ),
  onUnreadable: described(
    'What a lost reading does. Default report.',
    either(plainAction, longAction),
  ),
};
