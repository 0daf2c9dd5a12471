import { leaveNote, restart, takeNote } from 'railkeeper/esp32';

/** XS calls this global when it gives up, since the manifest defines `abortHook`. */
interface AbortHook {
  abort?: (status: string, exception?: { message?: string }) => void;
}

/**
 * Returns why XS gave up before this start, and arranges to know that at the next one. A release
 * build says nothing of it on the console. XS does not call the hook for a stack overflow.
 */
export function watchAborts(): string | undefined {
  let noted = false;
  (globalThis as AbortHook).abort = (status, exception) => {
    // Joining two strings can fail too, and XS then calls the hook again. A `try` would need memory.
    if (!noted) {
      noted = true;
      leaveNote(status);
      if (exception) leaveNote(status + ': ' + (exception.message || exception));
    }
    restart();
  };
  return takeNote();
}
