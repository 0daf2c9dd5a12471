/** Watches the board while rails are held at a corner, and runs the user's command meanwhile. */
import { DeviceError, type Connection } from '../../device/index.js';
import { runCommand, type CommandResult } from './command.js';
import { judge, readAll, type MarginPlan, type StepResult } from './rules.js';

/** Between two looks at the board. The firmware's minimum and maximum cover the time between. */
export const POLL_MS = 100;

export interface Hold {
  /** One for each rail of the corner. A look at the board, or an alarm, gives one its `problem`. */
  steps: StepResult[];
  holdMs: number;
  command: MarginPlan['command'];
  stop?: AbortSignal;
  /** Why the board has not been watched all the time, if it has not. */
  interruption(): string | undefined;
}

function environmentOf(device: Connection, steps: StepResult[]): Record<string, string> {
  return {
    RAILKEEPER_STEP: steps[0].step,
    RAILKEEPER_PERCENT: String(steps[0].percent),
    RAILKEEPER_RAILS: steps.map(({ rail }) => rail).join(','),
    RAILKEEPER_UNIT: device.info?.unitId ?? '',
  };
}

/** True if it lasted: for the hold time, and until the command had ended. */
export async function hold(device: Connection, plan: MarginPlan, held: Hold): Promise<boolean> {
  const { steps, stop } = held;
  const ended = new AbortController();
  const end = (): void => ended.abort();
  let isHeld = held.holdMs === 0;
  let isRunning = !!held.command && !stop?.aborted;
  const cancelHold = isHeld ? undefined : device.link.after(held.holdMs, () => (isHeld = true));

  function noteResult({ exitCode, problem, output }: CommandResult): void {
    isRunning = false;
    for (const step of steps) {
      Object.assign(step, { exitCode, output });
      if (problem) step.problem = step.problem ? `${step.problem}; ${problem}` : problem;
    }
  }

  const running =
    isRunning &&
    runCommand(held.command!, environmentOf(device, steps), ended.signal).then(noteResult);
  try {
    // The last look begins after the hold has ended, so that it covers all of it.
    let isOver: boolean;
    do {
      await device.wait(POLL_MS, stop);
      isOver = isHeld && !isRunning && (!held.command || !!running);
      const readings = held.interruption() ? [] : await readAll(device);
      if (held.interruption()) throw new DeviceError('unreachable', `${held.interruption()}.`);
      for (const step of steps) {
        const problem = judge(step, readings, plan);
        step.problem ??= problem;
      }
    } while (!isOver && !stop?.aborted && !steps.some(({ problem }) => problem));
    return isOver;
  } finally {
    cancelHold?.();
    end();
    await running;
  }
}
