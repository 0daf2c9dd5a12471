/** The order of the tasks when their class and deadline do not decide it. Lower runs first. */
export const PRIORITY_CONTROL = 0;
export const PRIORITY_INPUTS = 1;
export const PRIORITY_SCAN = 2;
export const PRIORITY_CONFIG = 3;
export const PRIORITY_HEALTH = 4;
export const PRIORITY_JOURNAL = 5;
export const PRIORITY_HARVEST = 6;
export const PRIORITY_CONSOLE = 7;
export const PRIORITY_APP = 8;

/** How long a critical task may go without progress. A stuck bus can block for two seconds. */
export const CRITICAL_US = 5_000_000;
