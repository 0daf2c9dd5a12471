/** Finds the records and configurations in what `railkeeper` itself printed with `--json`. */
import { z } from 'zod';
import type { ChannelLine } from '../../../firmware/protocol/lines.js';
import { decodeConfig, type Setting } from '../../asc/config.js';
import { mergeBySeq } from '../../device/protocol.js';
import { parseJsonValues, toDossier } from '../../evidence/dossier.js';
import { eepromSettings } from '../../evidence/settings.js';
import { stampOf } from '../../words/values.js';

export interface Saved {
  records: { title: string; raw: string; chip?: string }[];
  configs: { title?: string; settings: Setting[]; chip?: string; live: boolean }[];
  /** From the answer to `info`, where that was saved too. */
  channels: ChannelLine[];
}

/** The two forms of `decode --json`. */
const RECORDS = z
  .array(z.object({ raw: z.string().regex(/^[0-9a-f]{14}$/i), chip: z.string().optional() }))
  .min(1);
const SETTINGS = z.array(
  z.looseObject({
    name: z.string(),
    block: z.string(),
    key: z.string(),
    address: z.int().nonnegative(),
    value: z.union([z.string(), z.number(), z.boolean(), z.null()]),
    text: z.string(),
    chip: z.string().optional(),
    memory: z.enum(['live', 'eeprom']).optional(),
  }),
);

/** A dump in hex may have brackets and quotes too, but never an object's key. */
export const isSaved = (text: string): boolean => /^\s*(\[\s*)?\{\s*"\w+"\s*:/.test(text);

const titleOf = (chip: string, live: boolean): string =>
  `${live ? 'Live registers' : 'EEPROM'} of ${chip}`;

function byMemory(settings: z.infer<typeof SETTINGS>): Saved['configs'] {
  const configs: Saved['configs'] = [];
  for (const setting of settings) {
    const [chip, live] = [setting.chip, setting.memory !== 'eeprom'];
    const last = configs.at(-1);
    if (last && last.chip === chip && last.live === live) last.settings.push(setting);
    else configs.push({ title: chip && titleOf(chip, live), settings: [setting], chip, live });
  }
  return configs;
}

export function readSaved(text: string): Saved {
  const values = parseJsonValues(text);
  const saved: Saved = { records: [], configs: [], channels: [] };
  const rows = RECORDS.safeParse(values[0]).data;
  if (rows)
    return { ...saved, records: rows.map((each, row) => ({ ...each, title: `Row ${row}` })) };
  const settings = SETTINGS.safeParse(values[0]).data;
  if (settings) return { ...saved, configs: byMemory(settings) };

  const { lines } = toDossier(values);
  for (const record of mergeBySeq(lines.filter((line) => line.type === 'record'))) {
    const { seq, chip, raw } = record;
    saved.records.push({ title: `Record ${seq} of ${chip} (${stampOf(record)})`, raw, chip });
  }
  for (const line of lines) {
    if (line.type === 'channel') saved.channels.push(line);
    else if (line.type === 'config') {
      const { chip } = line;
      saved.configs.push(
        { title: titleOf(chip, true), settings: decodeConfig(line.live), chip, live: true },
        { title: titleOf(chip, false), settings: eepromSettings(line), chip, live: false },
      );
    } else if (line.type === 'done' && line.command === 'volatile' && line.raw) {
      saved.records.push({ title: 'Volatile record', raw: line.raw, chip: line.name });
    }
  }
  return saved;
}
