/** Gathers the configuration bits that the file names for one chip, wherever it names them. */
import { bitsOf, codeOf, type Value } from '../asc/field.js';
import { hex } from '../asc/quantity.js';
import { FIELDS, fieldNamed } from '../asc/registers.js';
import type { ChipEntry } from './file.js';
import type { Place, Report } from './problems.js';

export class ChipSettings {
  private readonly registers = new Map<number, { owned: number; value: number }>();
  private readonly sources: { address: number; owned: number; place: Place }[] = [];

  constructor(private readonly report: Report) {}

  set(block: string, key: string, value: Value, place: Place): void {
    const code = fieldNamed(block, key).codec.encode(value);
    if (code === undefined) throw new Error(`${block}.${key} cannot be ${value}`);
    this.setCode(block, key, code, place);
  }

  setCode(block: string, key: string, code: number, place: Place): void {
    const parts = bitsOf(fieldNamed(block, key), code);
    for (const { address, owned, value } of parts) {
      const differing = owned & (value ^ (this.registers.get(address)?.value ?? 0));
      const rival = this.sources.find((each) => each.address === address && each.owned & differing);
      if (!rival) continue;
      const cause = `this sets ${block}.${key}, and contradicts ${rival.place.path} on line ${rival.place.line}`;
      this.report.error(place, cause, 'Keep one of them.');
      return;
    }
    for (const { address, owned, value } of parts) {
      const before = this.registers.get(address) ?? { owned: 0, value: 0 };
      this.registers.set(address, { owned: before.owned | owned, value: before.value | value });
      this.sources.push({ address, owned, place });
    }
  }

  /** A field's value, where the file decides all of its bits. */
  get(block: string, key: string): { value: Value; place: Place } | undefined {
    const field = fieldNamed(block, key);
    const parts = bitsOf(field, 0);
    const isOwned = parts.every(
      ({ address, owned }) => ((this.registers.get(address)?.owned ?? 0) & owned) === owned,
    );
    if (!isOwned) return undefined;
    const [{ address, owned }] = parts;
    const { place } = this.sources.find((each) => each.address === address && each.owned & owned)!;
    const code = codeOf(field, (each) => this.registers.get(each)?.value)!;
    return { value: field.codec.decode(code)!, place };
  }

  /** As `ChipTable.settings`. */
  table(): string | undefined {
    const rows = [...this.registers].sort(([a], [b]) => a - b);
    const text = rows.map(([at, { owned, value }]) => hex((at << 16) | (owned << 8) | value, 6));
    return text.join('') || undefined;
  }
}

/** Takes in a chip's `settings`, and checks those that depend on each other. */
export function readSettings(chip: ChipEntry, report: Report): ChipSettings {
  const settings = new ChipSettings(report);
  for (const { block, key } of FIELDS) {
    const named = chip.settings?.[block];
    const value = named?.[key];
    if (named && value !== undefined) settings.set(block, key, value, named.at(key));
  }
  const gpio1 = settings.get('GPIO1', 'direction');
  if (gpio1?.value === 'output' && chip.has('writeProtectPin')) {
    const cause = 'GPIO1 as an output would short the write-protect pin that drives it';
    report.error(gpio1.place, cause, 'Make it an input, or remove writeProtectPin.');
  }
  for (const block of ['HVOUT1', 'HVOUT2', 'HVOUT3', 'HVOUT4']) {
    const source = settings.get(block, 'source');
    if (source && source.value !== 'FPGA' && settings.get(block, 'control')?.value === 'FPGA') {
      const cause = 'the source has no effect while control is FPGA';
      report.warn(source.place, cause, 'Set control: OCB.');
    }
  }
  return settings;
}
