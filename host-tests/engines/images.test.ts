// The four jobs on XS. images.long.test.ts has the other scenarios, and the slower engine.
import { runsAlike } from './alike.js';
import { SCENARIOS } from './scenarios.js';

runsAlike(Object.entries(SCENARIOS).slice(0, 1), ['moddable']);
