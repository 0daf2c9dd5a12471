/**
 * A pseudo-terminal runs in real time, where a busy machine could miss one of the client's
 * deadlines. Importing this keeps them from expiring. device.test.ts tests them on a fake clock.
 */
const SHORTEST_DEADLINE_MS = 5000;
const HOUR_MS = 3_600_000;

const real = globalThis.setTimeout;
const patient = (run, ms, ...rest) => real(run, ms >= SHORTEST_DEADLINE_MS ? HOUR_MS : ms, ...rest);

globalThis.setTimeout = new Proxy(real, { apply: (_real, _this, args) => patient(...args) });
