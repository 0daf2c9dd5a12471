export const TARGETS = ['espruino', 'moddable'] as const;
export type Target = (typeof TARGETS)[number];
