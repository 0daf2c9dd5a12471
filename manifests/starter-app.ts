// The board's own logic. "railkeeper check" type-checks it against the board file, and "railkeeper sim"
// runs it. Protection does not depend on it: a call that throws or runs too long is ended and reported.
import type { App } from 'railkeeper/app';

const app: App = (board) => {
  let alarms = 0;

  // Each event of one kind. The console's "events" command shows what there is.
  board.on('alarm', ({ name, state }) => {
    alarms++;
    board.report(`${name} is ${state} its limit`);
  });

  // Type "alarms" at the console.
  board.command('alarms', () => `${alarms} since the app started`);

  // The other members of the board: read, input, every, after, run, feed, i2c and pwm.
};

export default app;
