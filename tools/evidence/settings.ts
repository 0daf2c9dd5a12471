/** A chip's live settings beside those in its EEPROM. */
import type { ChannelLine, ConfigLine } from '../../firmware/protocol/lines.js';
import { decodeConfig, type Setting } from '../asc/config.js';

/** Where UES0 is (Table 70). */
const SIGNATURE_ADDRESS = 0x70;

export interface SettingPair {
  chip: string;
  setting: string;
  /** The board's name for the input that the setting belongs to. */
  channel?: string;
  live?: string;
  eeprom?: string;
  differs: boolean;
}

export const eepromSettings = (row: ConfigLine): Setting[] => [
  ...decodeConfig(row.eeprom),
  ...decodeConfig(row.signature, SIGNATURE_ADDRESS),
];

export function pairSettings(
  row: ConfigLine,
  channels: Pick<ChannelLine, 'name' | 'chip' | 'input'>[],
): SettingPair[] {
  const live = decodeConfig(row.live);
  const eeprom = eepromSettings(row);
  const blocks = new Map([...live, ...eeprom].map(({ name, block }) => [name, block]));
  return [...blocks].map(([setting, block]) => {
    const [now, stored] = [live, eeprom].map(
      (list) => list.find(({ name }) => name === setting)?.text,
    );
    const input = block.replace('TRIM', 'VMON');
    const channel = channels.find((each) => each.chip === row.chip && each.input === input)?.name;
    return {
      chip: row.chip,
      setting,
      channel,
      live: now,
      eeprom: stored,
      differs: block !== 'EEPROM' && now !== stored,
    };
  });
}
