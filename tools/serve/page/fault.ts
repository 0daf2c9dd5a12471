/** The fault view: the report's account of one incident, as the server has laid it out. */
import type { Tag } from '../../report/html.js';
import { stampOf } from '../../words/values.js';
import type { FaultView } from '../views.js';
import { byId, element, fill, type Child } from './dom.js';
import { clockOf, kindOf } from './timeline.js';

const SVG = 'http://www.w3.org/2000/svg';

function draw(part: Tag | string, inPicture = false): Child {
  if (typeof part === 'string') return part;
  const { name, attributes, children } = part;
  const isSvg = inPicture || name === 'svg';
  const made = isSvg ? document.createElementNS(SVG, name) : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, String(value));
  made.append(...children.map((child) => draw(child, isSvg)));
  return made;
}

export function showFault(fault: FaultView | undefined): void {
  byId('fault-card').hidden = !fault;
  if (!fault) return fill(byId('fault'));
  const { start, title, body } = fault;
  const when = [clockOf(start), stampOf(start.line)].filter(Boolean).join(', ');
  const headline = [kindOf(start), ' ', element('b', '', title), ' ', element('span', 'dim', when)];
  const account = element(
    'div',
    '',
    element('p', '', ...headline),
    ...body.map((part) => draw(part)),
  );
  // What the reader has unfolded stays so, until it is another incident.
  account.dataset.incident = String(start.id);
  fill(byId('fault'), account);
}
