/** Halves go up, as in Node and XS; Espruino's Math.round takes them away from zero. */
export function round(value: number): number {
  return Math.floor(value + 0.5);
}
