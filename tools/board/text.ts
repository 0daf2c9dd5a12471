/** Free text as the tables carry it: ready to go into a JSON line, in ASCII. */
import { hex } from '../asc/quantity.js';

export function asciiJson(text: string): string {
  return JSON.stringify(text).replace(/[^ -~]/g, (each) => `\\u${hex(each.charCodeAt(0), 4)}`);
}

export function descriptionOf({ description }: { description?: string }): string | undefined {
  return description === undefined ? undefined : asciiJson(description);
}
