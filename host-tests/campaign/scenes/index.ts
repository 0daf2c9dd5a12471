/** Every scene, by name. */
import type { Scene } from './cues.js';
import { PART_SCENES } from './parts.js';
import { RULE_SCENES } from './rules.js';
import { SERVICE_SCENES } from './service.js';

export const SCENES: Record<string, Scene> = { ...RULE_SCENES, ...PART_SCENES, ...SERVICE_SCENES };
