/** Sets and ends margins, and knows at each moment which rails may be at one. */
import type { DoneLine } from '../../../firmware/protocol/lines.js';
import { DeviceError, type Connection } from '../../device/index.js';
import { signed } from './rules.js';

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
  private readonly moved = new Set<string>();
  private readonly unitId: string | undefined;

  constructor(
    private readonly device: Connection,
    /** The firmware ends each margin by itself after this long. */
    readonly expirySeconds: number,
  ) {
    this.unitId = device.info!.unitId;
  }

  /** The rails that were sent a margin, and have not been heard to be back. */
  get unrestored(): string[] {
    return [...this.moved];
  }

  async set(rail: string, percent: number): Promise<DoneLine> {
    await this.reachUnit();
    const wasMoved = this.moved.has(rail);
    this.moved.add(rail);
    const { done } = await this.device.command(
      `margin ${rail} ${signed(percent)}% ${this.expirySeconds}s`,
    );
    if (isNotAllowed(done) && !wasMoved) this.moved.delete(rail);
    return done;
  }

  async end(rail: string): Promise<DoneLine> {
    for (let attempt = 1; ; attempt++) {
      await this.reachUnit();
      try {
        const { done } = await this.device.command(`margin ${rail} off`);
        if (done.ok) this.moved.delete(rail);
        return done;
      } catch (error) {
        if (!(error instanceof DeviceError) || attempt === END_ATTEMPTS) throw error;
      }
    }
  }

  /** On a production line, a cable that comes back may be in the next unit. */
  private async reachUnit(): Promise<void> {
    const { unitId } = await this.device.connected();
    if (unitId === this.unitId) return;
    const cause = `${this.device.link.name} now leads to another unit, ${unitId ?? 'with no id'}.`;
    throw new DeviceError('unreachable', cause);
  }
}
