/** `doctor`'s check of the journal's flash. */
import type { ReserveStatus } from '../../journal/reserve.js';
import { finding, type Finding } from './findings.js';

export function checkFlash(reserve: ReserveStatus): Finding {
  if (reserve.wornOut)
    return finding('flash', 'fail', 'the flash no longer erases; replace the ESP32 module');
  const pages = 'erased pages: ' + reserve.pages;
  if (!reserve.isKept) return finding('flash', 'pass', pages);
  if (reserve.events)
    return finding('flash', 'pass', pages + ', for about ' + reserve.events + ' events');
  return finding(
    'flash',
    'warn',
    pages + '; an erase may delay protection until power is next off',
  );
}
