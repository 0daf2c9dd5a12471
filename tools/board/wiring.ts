/** Buses and chips: what every other part of the compiler builds on. */
import type { BusTable, ChipTable } from '../../firmware/protocol/tables.js';
import { hex } from '../asc/quantity.js';
import { Claims, Directory } from './directory.js';
import type { BoardFile, ChipEntry } from './file.js';
import { AVERAGING_INTERVALS_MS } from './keys/wiring.js';
import { MCUS } from './mcus.js';
import { Pins } from './pins.js';
import type { Report } from './problems.js';
import { readSettings, type ChipSettings } from './settings.js';

export interface Chip {
  name: string;
  entry: ChipEntry;
  bus?: number;
  settings: ChipSettings;
  /** The inputs that channels use. */
  inputs: Set<string>;
}

export interface Wiring {
  report: Report;
  pins: Pins;
  /** Channel names, and the inputs and outputs of each chip. */
  claims: Claims;
  buses: BusTable[];
  chips: Directory<Chip>;
}

const DEFAULT_HZ = 400_000;
/** An estimate for XS over ESP-IDF's driver. Public measurements of the driver alone give 70 to 120. */
const DEFAULT_OVERHEAD_US = 150;
const SLOWEST_SPECIFIED_HZ = 100_000;

/** Bits of IMON_AVG_CTRL (Figure 54). */
const IMON1_AVG_EN = 0x04;
const HIMON_AVG_EN = 0x20;

function checkAddresses(chips: Chip[], report: Report): void {
  const claims = new Claims(report);
  for (const { entry, bus } of chips) {
    const { address } = entry;
    if (address === undefined || bus === undefined) continue;
    const place = entry.at('address');
    const text = `0x${hex(address, 2)}`;
    claims.claim(`${bus} ${address}`, `address ${text}`, place, 'Give each chip on a bus its own.');
    const first = chips.find((other) => other.bus === bus && other.entry.address !== undefined)!;
    if (address >= 60 && address <= 67) {
      const cause = `the address is ${text}, which is ${address} in decimal`;
      report.warn(place, cause, `If i2cdetect shows ${address}, write 0x${address}.`);
    } else if (first.entry.address! >> 3 !== address >> 3) {
      const cause = `${text} differs from the address of ${first.name} in its upper four bits, which the chips of one design share`;
      report.warn(place, cause, 'Check the address.');
    }
  }
}

export function readWiring(file: BoardFile, report: Report): Wiring {
  for (const key of ['buses', 'chips'] as const) {
    if (file[key]?.length === 0) report.error(file.at(key), 'there are none', 'Add at least one.');
  }
  const mcu = file.has('mcu') ? file.mcu && MCUS[file.mcu] : MCUS.esp32;
  if (mcu?.buses === 1 && file.buses?.length === 2) {
    const cause = `the ${mcu.title} has one I2C controller`;
    report.error(file.buses[1].at(), cause, 'Put every chip on one bus, or use another mcu.');
  }
  const pins = new Pins(mcu, report);
  const buses = (file.buses ?? []).map((bus): BusTable => {
    pins.useForBus(bus.sda, bus.at('sda'));
    pins.useForBus(bus.scl, bus.at('scl'));
    const grant = typeof bus.grant === 'object' ? bus.grant.pin : bus.grant;
    pins.useForGrant(grant, bus.at('grant'));
    const { name, sda = 0, scl = 0, speed = DEFAULT_HZ } = bus;
    if (speed < SLOWEST_SPECIFIED_HZ) {
      report.warn(
        bus.at('speed'),
        'the data sheet gives the bus as 100 to 400 kHz',
        'Prefer 100 kHz or more.',
      );
    }
    return {
      name,
      sda,
      scl,
      hz: Math.round(speed),
      software: bus.software || undefined,
      overheadUs:
        bus.overhead === undefined ? DEFAULT_OVERHEAD_US : Math.round(bus.overhead * 1000),
      grant,
    };
  });
  const busNames = new Directory('bus', buses, report);
  const chips = (file.chips ?? []).map((entry): Chip => {
    pins.useForWriteProtect(entry.writeProtectPin, entry.at('writeProtectPin'));
    const bus = busNames.ownerOf(entry, 'bus');
    return {
      name: entry.name,
      entry,
      bus,
      settings: readSettings(entry, report),
      inputs: new Set(),
    };
  });
  checkAddresses(chips, report);
  return {
    report,
    pins,
    claims: new Claims(report),
    buses,
    chips: new Directory('chip', chips, report),
  };
}

function averagingOf({ entry, inputs }: Chip, report: Report): number | undefined {
  if (entry.currentAveraging === undefined) return undefined;
  const enables =
    (inputs.has('IMON1') ? IMON1_AVG_EN : 0) | (inputs.has('HIMON') ? HIMON_AVG_EN : 0);
  if (enables) return enables | AVERAGING_INTERVALS_MS.indexOf(entry.currentAveraging);
  const remedy = 'Add one under "currents", or remove this key.';
  report.warn(entry.at('currentAveraging'), 'this chip has no current to average', remedy);
  return undefined;
}

/** Call it once the channels and outputs have added their settings. */
export function chipTable(chip: Chip, report: Report): ChipTable {
  const { address = 0, writeProtectPin, setpointOrder, readInSafeState } = chip.entry;
  return {
    name: chip.name,
    bus: chip.bus ?? 0,
    address,
    writeProtectPin,
    setpointOrder: setpointOrder && (setpointOrder === 'low-first' ? 1 : 2),
    settings: chip.settings.table(),
    averaging: averagingOf(chip, report),
    readInSafeState: readInSafeState || undefined,
  };
}
