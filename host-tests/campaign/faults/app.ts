/** What a faulty or hostile app does, and what goes wrong with the values that it feeds. */
import { PART_ADDRESS, THROWN_BY_APP, type Mischief, type RandomApp } from '../app.js';
import type { Fault, Strike } from '../storm.js';

const FLOOD = 200;

/** It is done in the next call alone, or in every call for a time. */
const doing =
  (make: (strike: Strike, app: RandomApp) => Mischief): Fault =>
  (strike) => {
    const { app } = strike.rig;
    if (!app) return;
    const deed = make(strike, app);
    const once = strike.dice.chance(0.3);
    const end = (): void => void app.mischief.delete(mischief);
    const mischief: Mischief = (board, watch) => {
      if (once) end();
      deed(board, watch);
    };
    app.mischief.add(mischief);
    strike.lasting(1500, end, 50);
  };

const feeding =
  (how: 'wrong' | 'nothing' | 'silent'): Fault =>
  (strike) => {
    const { app, fed } = strike.rig;
    strike.take(fed, how === 'silent' ? 3000 : 1500, (each) => {
      strike.rig.tell(`the app's feed of ${each.name} is ${how}`);
      app!.feeding.set(each, how);
      return () => void app!.feeding.delete(each);
    });
  };

export const APP_MISCHIEF: Record<string, Fault> = {
  'app throws': doing(() => () => {
    throw new Error(THROWN_BY_APP);
  }),

  'app loops for ever': doing(() => (_, [, , look]) => {
    for (;;) look();
  }),

  /** The build begins each `catch` with a look at the clock. */
  'app catches its end': doing(() => (_, [enter, , look]) => {
    for (;;) {
      try {
        look();
      } catch {
        enter(1, 0);
      }
    }
  }),

  'app uses up each budget': doing(({ rig }, app) => (_, [, , look]) => {
    look();
    rig.sim.spend(Math.max(0, app.leftUs - 200));
  }),

  'app floods the journal': doing(() => (board) => {
    for (let made = 0; made < FLOOD / 4; made++) board.report(`report ${made}`);
  }),

  'app floods the console': doing(({ dice }) => {
    const command = dice.pick(['status', 'info', 'power', 'nonsense']);
    return (board) => {
      for (let made = 0; made < FLOOD / 4; made++) board.run(command);
    };
  }),

  'app floods the bus': doing(({ rig }) => (board) => {
    const part = board.i2c(rig.sim.buses[0].description.name, PART_ADDRESS);
    for (let made = 0; made < FLOOD; made++) part.writeRead(Uint8Array.of(1), new Uint8Array(32));
  }),

  'app reaches for a chip': doing(({ rig, dice }) => (board) => {
    const { bus, address } = dice.pick(rig.sim.chips).description;
    try {
      board.i2c(bus, address);
    } catch {
      return rig.count('judged refusal of a chip to the app');
    }
    rig.fail('app', `it was given the L-ASC10 at ${address}`);
  }),

  'slow part on the bus'(strike) {
    const { app } = strike.rig;
    if (!app) return;
    app.part.stretchMs = strike.dice.pick([1, 4, 20, 60]);
    strike.lasting(1500, () => (app.part.stretchMs = 0));
  },
};

export const FEED_HARMS: Record<string, Fault> = {
  'fed value is at fault': feeding('wrong'),
  'fed value is undefined': feeding('nothing'),
  'value is not fed': feeding('silent'),
};
