/** Which channels the table lists, and under which headings. */
import type { ChannelView } from '../views.js';
import { byId } from './dom.js';

/** A board with more channels than this starts grouped by chip, with each group closed. */
export const MANY_CHANNELS = 32;

const KINDS = { millivolts: 'Voltages', milliamps: 'Currents', millicelsius: 'Temperatures' };

const kindOf = ({ between, unit }: ChannelView): string => (between ? 'Spreads' : KINDS[unit]);

export const needsAttention = ({ reading }: ChannelView): boolean =>
  reading?.tone === 'fault' || reading?.tone === 'warning';

/** A chip that is away would otherwise open its whole group. */
export const staysInSight = (channel: ChannelView): boolean =>
  needsAttention(channel) && channel.reading?.state !== 'unknown';

export interface Selection {
  /** By heading. Without grouping there is one, with an empty heading. */
  groups: Map<string, ChannelView[]>;
  isFiltered: boolean;
}

/** Follows the page's filter fields. Every word that was typed must be found. */
export function selectChannels(channels: ChannelView[]): Selection {
  const words = byId<HTMLInputElement>('filter').value.toLowerCase().split(/\s+/).filter(Boolean);
  const only = byId<HTMLSelectElement>('only').value;
  const grouping = byId<HTMLSelectElement>('grouping').value;
  const groups = new Map<string, ChannelView[]>();
  for (const channel of channels) {
    const { name, chip, input, description = '', between } = channel;
    const text = `${name} ${chip} ${input} ${description}`.toLowerCase();
    if (!words.every((word) => text.includes(word))) continue;
    if (only === 'attention' ? !needsAttention(channel) : only && only !== kindOf(channel))
      continue;
    const heading = !grouping ? '' : grouping === 'kind' || between ? kindOf(channel) : chip;
    groups.set(heading, [...(groups.get(heading) ?? []), channel]);
  }
  return { groups, isFiltered: words.length > 0 || only !== '' };
}
