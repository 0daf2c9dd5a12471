/** What the firmware may use of the language, and Espruino 2v25 and 2v26 lack. */

/** Espruino's name for the parent of all typed arrays. */
declare const ArrayBufferView: { prototype: Pick<unknown[], 'some' | 'every'> };

export function completeTypedArrays(): void {
  // Later versions do the same: an array's methods work on anything that can be iterated.
  // Espruino shows them only on an array, and not on `Array.prototype`.
  ArrayBufferView.prototype.some = [].some;
  ArrayBufferView.prototype.every = [].every;
}
