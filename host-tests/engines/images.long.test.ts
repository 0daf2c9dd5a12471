import { runsAlike } from './alike.js';
import { SCENARIOS } from './scenarios.js';

runsAlike(Object.entries(SCENARIOS).slice(1), ['moddable']);
runsAlike(Object.entries(SCENARIOS), ['espruino']);
