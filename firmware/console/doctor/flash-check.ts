/** `doctor`'s check of the journal's flash. */
import { finding, type DoctorParts, type Finding } from './findings.js';

export function checkFlash({ journal }: DoctorParts): Finding {
  const reserve = journal.reserve();
  if (reserve.wornOut)
    return finding('flash', 'fail', 'the flash no longer erases; replace the ESP32 module');
  if (journal.counters().journal === 'failing')
    return finding('flash', 'fail', 'the flash takes no entry, so events and saved state are lost');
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
