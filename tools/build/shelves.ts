/**
 * Shelves hold expressions as text in flash, where they take none of Espruino's variable blocks,
 * and a loader evaluates one when it is needed. A shelf is the body of a function that never runs:
 * Espruino leaves that in Storage, and a substring of it only points there.
 *
 * An upload may turn keywords into tokens, so the image finds where each expression begins at boot.
 */

/** The hidden properties in which Espruino keeps a function's text, and the variables that it sees. */
const BODY = '["\\xffcod"]';
const SCOPE = '["\\xffsco"]';

/** An expression's number is its shelf's, then five bits of place. The last place marks the end. */
const PLACE_BITS = 5;
const PLACES = 2 ** PLACE_BITS;
/** An offset has 16 bits. */
const LONGEST_SHELF = 0xffff;

/** `TEXT(number)` is an expression's text, in brackets. */
export const TEXT = '$x';
/** `MAKE(number, scope)` is a function, which sees the variables of that scope. */
export const MAKE = '$f';
const SHELVES = '$S';
const OFFSETS = '$O';

/** The globals here, which the minifier must not use. */
export const SHELF_NAMES = [TEXT, MAKE, SHELVES, OFFSETS];

/** An expression for the variables of the function in which it stands. */
export const THIS_SCOPE = `(function(){0})${SCOPE}`;

/** Gives the number of the expression at a place in the list that `shelfCode` gets. */
export const numberAt = (index: number): number => index + Math.floor(index / (PLACES - 1));

/** The same as code, for a place that is known only when the image runs. */
export const numberCode = (index: string): string => `${index}+(${index}/${PLACES - 1}|0)`;

/** Statements that set the shelves up, and declare TEXT and MAKE. */
export function shelfCode(expressions: string[]): string {
  const all = expressions.join();
  let mark = '$_';
  for (let tries = 0; all.includes(mark); tries++) mark = `$_${tries}`;
  const divider = `${mark};`;

  const shelves: string[] = [];
  for (let first = 0; first < expressions.length; first += PLACES - 1) {
    const shelved = expressions.slice(first, first + PLACES - 1);
    const body = `${divider}${shelved.map((it) => `(${it});${divider}`).join('')}0`;
    if (body.length > LONGEST_SHELF) {
      throw new Error('The board file has too much text for an Espruino image. Shorten it.');
    }
    shelves.push(`function(){${body}}`);
  }
  const findOffsets =
    `function(s,n){s=s${BODY};n*=${PLACES};` +
    `for(var a=0;a=s.indexOf("${divider}",a)+1;)${OFFSETS}[n++]=a+${mark.length};return s}`;
  const end = `${OFFSETS}[n+1]-${divider.length + 1}`;
  const text = `${SHELVES}[n>>${PLACE_BITS}].substring(${OFFSETS}[n],${end})`;
  return [
    `function ${MAKE}(n,p){n=eval(${text});n${SCOPE}=p;return n}`,
    `var ${OFFSETS}=new Uint16Array(${numberAt(expressions.length) + 1}),`,
    `${SHELVES}=[${shelves.join()}].map(${findOffsets});`,
    `function ${TEXT}(n){return ${text}}`,
  ].join('');
}
