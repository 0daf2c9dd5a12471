import type { App, ChannelName } from 'railkeeper/app';

const IDLE_PERCENT = 25;
/** The fan speeds up at once, and slows down by this much a second, so that it does not hunt. */
const SLOWING_PERCENT = 5;

const app: App = (board) => {
  // The fan is at `safe` until the first write, and again whenever the app throws or stops.
  const fan = board.pwm(27, { hz: 25_000, safe: 100 });
  let percent = 100;

  /** From idle at one temperature to full speed at another. With no reading, full speed. */
  function wanted(name: ChannelName, idleCelsius: number, fullCelsius: number): number {
    const { millicelsius } = board.read(name);
    if (typeof millicelsius !== 'number') return 100;
    const share = (millicelsius / 1000 - idleCelsius) / (fullCelsius - idleCelsius);
    return IDLE_PERCENT + (100 - IDLE_PERCENT) * Math.max(0, Math.min(1, share));
  }

  board.every(1000, function follow() {
    percent = Math.max(wanted('asic', 50, 85), wanted('inlet', 30, 55), percent - SLOWING_PERCENT);
    fan.write(percent);
  });

  board.command('fan', () => `${Math.floor(percent)} %`);
};

export default app;
