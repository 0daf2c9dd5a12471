/** Opens and clears the board's buses, and gives each chip its driver. Nothing is sent to a chip. */
import type { Hal } from '../../hal/hal.js';
import { uses } from '../protocol/features.js';
import type { Tables } from '../protocol/tables.js';
import { BLOCK_BYTES } from './blocks.js';
import type { Buffers, Chip } from './chip.js';
import { grantedBus, type Wire } from './grant.js';
import { CONFIG_BYTES, WRITE_MEAS_CTRL } from './registers.js';

/** What the buses need of the platform. */
export type Wiring = Pick<Hal, 'openBus' | 'openInput' | 'nowUs'>;

export function openChips(hal: Wiring, tables: Tables, onDrop: Chip['onDrop']): Chip[] {
  const buffers: Buffers = {
    out1: new Uint8Array(1),
    out2: new Uint8Array(2),
    measCtrl: new Uint8Array([WRITE_MEAS_CTRL, 0, 0]),
    in1: new Uint8Array(1),
    in2: new Uint8Array(2),
    in3: new Uint8Array(3),
    in8: new Uint8Array(8),
    in14: new Uint8Array(14),
    inBlock: new Uint8Array(BLOCK_BYTES),
  };
  const buses = tables.buses.map((table): Wire => {
    const opened = hal.openBus(table);
    const bus =
      uses(tables, 'grant') && table.grant !== undefined
        ? grantedBus(hal, opened, table.grant)
        : opened;
    bus.recover();
    return bus;
  });
  const byBus = buses.map((): Chip[] => []);
  return tables.chips.map((table, index): Chip => {
    const chip: Chip = {
      bus: buses[table.bus],
      address: table.address,
      online: false,
      usable: false,
      inService: false,
      buffers,
      index,
      refreshed: false,
      config: new Uint8Array(CONFIG_BYTES),
      configVersion: 1,
      mode: 0,
      state: 'starting',
      id: tables.buses[table.bus].sda + ':' + table.address.toString(16),
      table,
      neighbours: byBus[table.bus],
      busErrors: 0,
      epoch: 0,
      logRequest: 0,
      logRequestUs: 0,
      logAsks: 0,
      software: tables.buses[table.bus].software,
      onDrop,
    };
    chip.neighbours.push(chip);
    if (uses(tables, 'app')) chip.wires = buses;
    return chip;
  });
}
