/** The user's own command, which runs while the rails are at a corner. */
import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';

/** From asking a command to end to making it, and from that to giving up. */
const KILL_AFTER_MS = 2000;
/** For the last of its output, which a process that has escaped from its group could hold back for ever. */
const DRAIN_MS = 500;
/** The end of its output is kept for the JUnit file. */
const KEPT_CHARS = 16_384;
const WINDOWS = process.platform === 'win32';

export interface CommandResult {
  /** Left out unless it ended by itself, with a code. */
  exitCode?: number;
  /** Why it counts as a failure. */
  problem?: string;
  output: string;
}

/** Signals the shell and all that it has started. */
function signalAll({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  if (pid === undefined) return;
  try {
    if (WINDOWS) spawnSync('taskkill', ['/pid', String(pid), '/t', '/f']);
    else process.kill(-pid, signal);
  } catch {
    // They have all ended.
  }
}

/** Never rejects. Its output goes to standard error, so that ours stays JSON or CSV. */
export async function runCommand(
  { text, limitMs }: { text: string; limitMs: number },
  environment: Record<string, string>,
  stop: AbortSignal,
): Promise<CommandResult> {
  const result: CommandResult = { output: '' };
  let child: ChildProcess;
  try {
    child = spawn(text, {
      shell: true,
      // A group of its own can be ended as a whole.
      detached: !WINDOWS,
      env: { ...process.env, ...environment },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
  } catch (error) {
    return { ...result, problem: `the command did not start: ${(error as Error).message}` };
  }
  const streams = [child.stdout, child.stderr].filter((stream) => !!stream);
  for (const stream of streams) {
    stream.setEncoding('utf8').on('data', (piece: string) => {
      result.output = (result.output + piece).slice(-KEPT_CHARS);
      process.stderr.write(piece);
    });
  }

  const kill = (): void => signalAll(child, 'SIGKILL');
  let goOn = (): void => {};
  // One that runs as another user, or hangs in a driver, outlasts that. The rails must not wait for it.
  const giveUp = (): void => {
    result.problem = `the command could not be ended, and is still running as process ${child.pid}`;
    child.unref();
    goOn();
  };
  let killTimer: NodeJS.Timeout | undefined;
  const end = (): void => {
    signalAll(child, 'SIGTERM');
    killTimer ??= setTimeout(() => {
      kill();
      killTimer = setTimeout(giveUp, KILL_AFTER_MS);
    }, KILL_AFTER_MS);
  };
  const limitTimer = setTimeout(() => {
    if (!killTimer) result.problem = `the command did not end within ${limitMs / 1000} s`;
    end();
  }, limitMs);
  stop.addEventListener('abort', end);
  process.once('exit', kill);

  const closed = new Promise((resolve) => child.once('close', resolve));
  await new Promise<void>((resolve) => {
    goOn = resolve;
    child.once('error', (error) => {
      result.problem = `the command did not start: ${error.message}`;
      resolve();
    });
    child.once('exit', (code, signal) => {
      if (!killTimer) {
        result.exitCode = code ?? undefined;
        if (code === null) result.problem = `the command was ended by ${signal}`;
        else if (code !== 0) result.problem = `the command exited with ${code}`;
      }
      resolve();
    });
  });
  clearTimeout(limitTimer);
  clearTimeout(killTimer);
  stop.removeEventListener('abort', end);
  process.off('exit', kill);
  // Nothing that it has left running may load the board at the next corner.
  if (!WINDOWS) kill();
  await Promise.race([closed, sleep(DRAIN_MS, undefined, { ref: false })]);
  for (const stream of streams) stream.destroy();
  return result;
}
