/** Sets and ends margins, and knows at each moment which rails may be at one. */
import type { DoneLine } from '../../../firmware/protocol/lines.js';
import { DeviceError, type Connection } from '../../device/index.js';
import { volts } from '../../words/values.js';
import { ROUNDING_SHARE, signed } from './rules.js';

/** Refusals of the margin that was asked for, which move nothing. Any other tells of a fault. */
const NOT_ALLOWED = [
  'out-of-range',
  'outside-limits',
  'outside-window',
  'attenuator',
  'manual-mode',
];

/** How often the end of a margin is sent, when a restart or the cable spoils its answer. */
const END_ATTEMPTS = 3;

export const isNotAllowed = ({ error }: DoneLine): boolean => NOT_ALLOWED.includes(error ?? '');

export class Margins {
  private isUnsaved = false;
  private readonly moved = new Set<string>();
  /** By rail: the setpoint that its first margin was taken from. */
  private readonly bases = new Map<string, number>();
  /** By rail: why it is known not to be back. */
  private readonly misplaced = new Map<string, string>();
  private readonly unitId: string | undefined;

  constructor(
    private readonly device: Connection,
    /** The setpoint at which each rail was found. */
    private readonly found: Map<string, number | undefined>,
    /** The firmware ends each margin by itself after this long. */
    readonly expirySeconds: number,
  ) {
    this.unitId = device.info!.unitId;
  }

  /** The rails that were sent a margin, and have not been heard to be back. */
  get unrestored(): string[] {
    return [...this.moved];
  }

  get warnings(): string[] {
    const expiry = `The firmware ends a margin ${this.expirySeconds} s after it began.`;
    return this.unrestored.map((rail) =>
      this.misplaced.has(rail)
        ? `${this.misplaced.get(rail)}. Put it back with vid.`
        : `${rail} may still be at a margin. ${this.isUnsaved ? 'The unit cannot save, so if it restarts, the margin stays.' : expiry}`,
    );
  }

  async set(rail: string, percent: number): Promise<DoneLine> {
    await this.reachUnit();
    const wasMoved = this.moved.has(rail);
    this.moved.add(rail);
    const { done } = await this.device.command(
      `margin ${rail} ${signed(percent)}% ${this.expirySeconds}s`,
    );
    if (isNotAllowed(done) && !wasMoved) this.moved.delete(rail);
    if (done.millivolts !== undefined && !this.bases.has(rail))
      this.bases.set(rail, done.millivolts / (1 + percent / 100));
    if (done.stored !== false) return done;
    this.isUnsaved = true;
    const message = 'the unit could not save the margin, so a restart would not end it';
    return { ...done, ok: false, error: 'not-stored', message };
  }

  async end(rail: string): Promise<DoneLine> {
    for (let attempt = 1; ; attempt++) {
      await this.reachUnit();
      try {
        const { done } = await this.device.command(`margin ${rail} off`);
        return done.ok ? this.checkReturn(rail, done) : done;
      } catch (error) {
        if (!(error instanceof DeviceError) || attempt === END_ATTEMPTS) throw error;
      }
    }
  }

  /**
   * A unit that restarts with no record of a margin takes it for the rail's own setpoint. A rail that
   * was found at an earlier margin rightly comes back to another setpoint than it was found at.
   */
  private checkReturn(rail: string, done: DoneLine): DoneLine {
    const { millivolts = NaN } = done;
    const [found, base = NaN] = [this.found.get(rail), this.bases.get(rail)];
    const isBack = millivolts === found || Math.abs(millivolts - base) <= base * ROUNDING_SHARE;
    if (isBack || !this.moved.has(rail)) {
      this.moved.delete(rail);
      return done;
    }
    const message = `${rail} is set to ${volts(millivolts)}, and was found at ${volts(found)}`;
    this.misplaced.set(rail, message);
    return { ...done, ok: false, error: 'not-restored', message };
  }

  /** On a production line, a cable that comes back may be in the next unit. */
  private async reachUnit(): Promise<void> {
    const { unitId } = await this.device.connected();
    if (unitId === this.unitId) return;
    const cause = `${this.device.link.name} now leads to another unit, ${unitId ?? 'with no id'}.`;
    throw new DeviceError('unreachable', cause);
  }
}
