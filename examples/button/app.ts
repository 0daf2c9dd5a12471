import type { App } from 'railkeeper/app';

const PRESS_MS = 200;
/** A processor switches itself off when its button is held for four seconds. */
const HOLD_MS = 5000;

const app: App = (board) => {
  let isPressed = false;

  function release(): void {
    board.run('output button off', () => (isPressed = false));
  }

  function press(ms: number): string {
    if (isPressed) return 'the button is down already';
    isPressed = true;
    board.run('output button on', ({ ok, message }) => {
      if (!ok) board.report(`the button was not pressed: ${message}`);
      board.after(ms, release);
    });
    return `pressing for ${ms} ms`;
  }

  // The manager may have restarted in the middle of a press.
  release();
  // An output stays as the app left it. So the board file lets go when this input is lost.
  board.feed('app_runs', true);

  // A processor that is awake takes a press for a request to shut down.
  board.on('power', ({ state }) => {
    if (state === 'on' && board.input('awake') === false) press(PRESS_MS);
  });

  board.command('press', ([how]) => press(how === 'long' ? HOLD_MS : PRESS_MS));
};

export default app;
