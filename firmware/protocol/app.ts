/** The limits of an app that the firmware and the tools both count on. */

export const DEFAULT_APP_BUDGET_US = 5000;
/** Our choice: XS has 1,024 slots of stack, and a call through a built-in takes some 45. */
export const APP_DEPTH_LIMIT = 16;
export const APP_FUNCTION_LIMIT = 4096;
/** The most bytes in one of its transfers, written and read together. */
export const APP_TRANSFER_BYTES = 64;
/** The longest that SMBus lets a part hold the clock in one message. */
export const APP_STRETCH_US = 25_000;
/** Other background work that is due within this time goes ahead of the app. */
export const APP_DEADLINE_US = 5000;

/** A fed channel is stale after so many of its periods, and this long. */
export const FED_STALE_PERIODS = 3;
export const FED_STALE_US = 1_000_000;
