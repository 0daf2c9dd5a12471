import { leaveNote, takeNote } from 'railkeeper/esp32';

/** XS calls this global just before it restarts the chip, since the manifest defines `abortHook`. */
interface AbortHook {
  abort?: (status: string, exception?: { message?: string }) => void;
}

/**
 * Returns why XS gave up before this start, and arranges to know that at the next one. A release
 * build says nothing of it on the console. XS does not call the hook for a stack overflow.
 */
export function watchAborts(): string | undefined {
  (globalThis as AbortHook).abort = (status, exception) => {
    // With the memory full, joining two strings fails too. The status alone is then kept.
    leaveNote(status);
    if (exception) leaveNote(status + ': ' + (exception.message || exception));
  };
  return takeNote();
}
