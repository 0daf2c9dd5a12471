/** One run of the ESP32, from a reset to the next. */
export interface Life {
  /** Once false, this life's HAL has no further effect on anything. */
  alive: boolean;
  /**
   * Counts a bus or flash operation, and cuts the power if its turn has come. Returns the part of
   * the operation that gets done, from 0 to 1, when the cut falls inside it. The caller then does
   * that much and calls `cut`.
   */
  beginOperation(): number | undefined;
  cut(): void;
}
