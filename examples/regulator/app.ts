import type { App } from 'railkeeper/app';
import { READ_IOUT, VOUT_COMMAND, VOUT_MODE } from './pmbus.js';
import { ensure, linear11ToThousandths, read, voutWord } from './pmbus.js';

const CORE_MILLIVOLTS = 850;

const app: App = (board) => {
  const regulator = board.i2c('main', 0x40);

  // The regulator forgets its setting when it loses power, so this is a routine and not a first step.
  function configure(): void {
    const mode = read(regulator, VOUT_MODE, 1);
    const word = mode === undefined ? undefined : voutWord(CORE_MILLIVOLTS, mode);
    board.feed('regulator_ready', word !== undefined && ensure(regulator, VOUT_COMMAND, word));
  }

  function feedLoad(): void {
    const word = read(regulator, READ_IOUT, 2);
    board.feed('core_load', word === undefined ? undefined : linear11ToThousandths(word));
  }

  board.every(200, configure);
  board.every(100, feedLoad);
};

export default app;
