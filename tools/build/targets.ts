import type { OptionName } from '../../firmware/protocol/features.js';

export const TARGETS = ['espruino', 'moddable'] as const;
export type Target = (typeof TARGETS)[number];

/** What the user has asked an Espruino image to carry. */
export type ImageOptions = Partial<Record<Exclude<OptionName, 'apply'>, boolean>>;

const OPTIONS: (keyof ImageOptions)[] = ['calibration'];

/** A Moddable image carries every option. */
export const leftOutOf = (target: Target, options: ImageOptions = {}): OptionName[] =>
  target === 'espruino' ? ['apply', ...OPTIONS.filter((name) => !options[name])] : [];
