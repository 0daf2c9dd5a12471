/** Every scene, by name. */
import type { Scene } from './cues.js';
import { RULE_SCENES } from './rules.js';

export const SCENES: Record<string, Scene> = { ...RULE_SCENES };
