/** The hardware that the app may use: other parts on the board's buses, and spare pins for PWM. */
import type { BusStatus, Hal, Pwm } from '../../hal/hal.js';
import type { Chip } from '../asc/chip.js';
import type { Wire, WireStatus } from '../asc/grant.js';
import { BUS_TAKEN } from '../asc/grant.js';
import { SAVE_PATIENCE_US, type Memory } from '../journal/journal.js';
import { savedKey, type SavedKey } from '../journal/saved.js';
import { APP_STRETCH_US, APP_TRANSFER_BYTES } from '../protocol/app.js';
import { PROGRESS_POLL_US } from '../protocol/outcome.js';
import type { Tables } from '../protocol/tables.js';
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import type { I2cPart, PwmOptions, PwmOutput } from './api.js';
import { demand, indexOfName } from './limits.js';

/** The I2C specification reserves the eight addresses at each end, the general call among them. */
const FIRST_ADDRESS = 0x08;
const LAST_ADDRESS = 0x77;
/** One of those, which no part may answer. */
const NOBODY = 0x03;
/** A transfer on a held bus can fail at once, and a clock can stand still. */
const PROBE_LIMIT = 100;
/** What every ESP32's PWM can do, with a duty of ten bits. */
const PWM_LIMIT = 4;
const LOWEST_HZ = 100;
const HIGHEST_HZ = 40_000;

interface OpenPwm extends PwmOptions {
  pin: number;
  output: Pwm;
  /** An earlier life opened it, and this one has yet to. */
  isInherited?: boolean;
  /** Until its pin has been saved, it stays at `safe`, and this is the duty that waits. */
  heldDuty?: number;
}

export interface Devices {
  openPart(bus: string, address: number): I2cPart;
  openFan(pin: number, options: PwmOptions): PwmOutput;
  makeSafe(): void;
  /**
   * A restart leaves the old duty running, and the app may not open its pin again. So this saves the pins,
   * and puts those of an earlier life at their safe duty. Returns when it is to be called again.
   */
  tendFans(): number;
}

export interface DeviceParts {
  hal: Pick<Hal, 'openPwm' | 'nowUs'>;
  tables: Tables;
  chips: Chip[];
  memory: Memory;
  clock: Clock;
  /** The ESP32 has just been powered, so no pin has a duty. */
  isFresh: boolean;
  /** Throws if the app may not act now. */
  look(): void;
}

/** Three numbers for each: the pin, the frequency and the safe duty. */
function fansKey(): SavedKey<number[]> {
  return savedKey('app pwm', { encode: (list) => list, decode: (stored) => stored as number[] });
}

function isUsed(tables: Tables, pin: number): boolean {
  const isOnPin = (table: { chip?: number; line: number }): boolean =>
    table.chip === undefined && table.line === pin;
  return (
    tables.buses.some((bus) => bus.sda === pin || bus.scl === pin || bus.grant === pin) ||
    tables.chips.some((chip) => chip.writeProtectPin === pin) ||
    (tables.outputs || []).some(isOnPin) ||
    (tables.inputs || []).some(isOnPin)
  );
}

function whyNotFree(tables: Tables, pin: number): string | undefined {
  const usable = tables.app && tables.app.pins;
  if (isUsed(tables, pin)) return 'the board file uses pin ' + pin;
  const exists = pin === pin >>> 0 && (!usable || usable.charAt(pin) === '1');
  return exists ? undefined : 'pin ' + pin + ' cannot be an output';
}

function isStuck(chip: Chip): boolean {
  return chip.state === 'bus-stuck';
}

function demandBytes(bytes: unknown): void {
  demand(
    bytes instanceof Uint8Array && bytes.length,
    'a transfer takes a Uint8Array with bytes in it',
  );
}

function setDuty(fan: OpenPwm, percent: number): void {
  if (fan.heldDuty === undefined) fan.output.write(percent);
  else fan.heldDuty = percent;
}

function release(fan: OpenPwm): void {
  const duty = fan.heldDuty;
  fan.heldDuty = undefined;
  if (duty !== undefined && duty !== fan.safe) fan.output.write(duty);
}

export function createDevices(parts: DeviceParts): Devices {
  const { hal, tables } = parts;
  const busNames = tables.buses.map((bus) => bus.name);
  const fans: OpenPwm[] = [];
  let areFansRestored = false;
  let areFansListed = false;
  /** While the list is on its way to flash, when that is given up. */
  let patienceUs = 0;

  /**
   * An ESP32 gives up on a held clock long before SMBus does. If the scan found the bus so, it would take
   * the chips out of service, and protection with them. So the part is waited for here, in the app's time.
   */
  function clearBus(wire: Wire, untilUs: number): void {
    let probes = 0;
    do wire.recover();
    while (
      probes++ < PROBE_LIMIT &&
      hal.nowUs() < untilUs &&
      wire.write(NOBODY, new Uint8Array(1)) === 2
    );
  }

  function openPart(busName: string, address: number): I2cPart {
    const bus = indexOfName(busNames, busName);
    demand(bus >= 0, 'no bus is named', busName);
    const isValid = address === (address & 0x7f) && address >= FIRST_ADDRESS;
    demand(isValid && address <= LAST_ADDRESS, 'an I2C address is from 0x08 to 0x77');
    const isChip = tables.chips.some((chip) => chip.bus === bus && chip.address === address);
    if (isChip)
      throw new Error(
        '0x' + address.toString(16) + ' is an L-ASC10, which only the firmware talks to',
      );
    const wire = (parts.chips[0].wires || [])[bus];
    const neighbours = parts.chips.filter((chip) => chip.table.bus === bus);

    function transfer(bytes: Uint8Array, into?: Uint8Array): BusStatus {
      demandBytes(bytes);
      const length = bytes.length + (into ? into.length : 0);
      demand(length <= APP_TRANSFER_BYTES, 'a transfer holds ' + APP_TRANSFER_BYTES + ' bytes');
      parts.look();
      // Each try would time out, and three overruns would stop an app that has done nothing wrong.
      if (neighbours.length && neighbours.every(isStuck)) return 2;
      const startUs = hal.nowUs();
      const status: WireStatus = into
        ? wire.writeRead(address, bytes, into)
        : wire.write(address, bytes);
      if (status === 2) clearBus(wire, neighbours.length ? startUs + APP_STRETCH_US : startUs);
      return status === BUS_TAKEN ? 2 : status;
    }

    return {
      write: (bytes) => transfer(bytes),
      writeRead(bytes, into) {
        demandBytes(into);
        return transfer(bytes, into);
      },
    };
  }

  function open(pin: number, hz: number, safe: number): OpenPwm {
    demand(hal.openPwm, 'this HAL has no PWM');
    demand(fans.length < PWM_LIMIT, 'an app has at most ' + PWM_LIMIT + ' PWM outputs');
    const fan = { pin, hz, safe, output: hal.openPwm(pin, hz, safe), heldDuty: safe };
    fans.push(fan);
    areFansListed = false;
    return fan;
  }

  const fanOn = (pin: number): OpenPwm | undefined => fans.filter((each) => each.pin === pin)[0];

  function openFan(pin: number, options: PwmOptions): PwmOutput {
    const { hz, safe } = options;
    const problem = whyNotFree(tables, pin);
    if (problem) throw new Error(problem);
    const isFrequency = hz === hz >>> 0 && hz >= LOWEST_HZ && hz <= HIGHEST_HZ;
    demand(isFrequency, 'hz is a whole number from ' + LOWEST_HZ + ' to ' + HIGHEST_HZ);
    demand(typeof safe === 'number' && safe >= 0 && safe <= 100, 'safe is a percentage');
    const old = fanOn(pin);
    if (old && old.isInherited && (old.hz !== hz || old.safe !== safe))
      fans.splice(fans.indexOf(old), 1);
    const fan = fanOn(pin) || open(pin, hz, safe);
    fan.isInherited = false;
    demand(fan.hz === hz && fan.safe === safe, 'there are other options for pin', pin);
    return {
      write(percent) {
        demand(typeof percent === 'number' && !isNaN(percent), 'a duty is a number, in percent');
        parts.look();
        setDuty(fan, Math.max(0, Math.min(100, percent)));
      },
    };
  }

  function restoreFans(): void {
    areFansRestored = true;
    const list = (!parts.isFresh && hal.openPwm && parts.memory.recall(fansKey())) || [];
    for (let at = 0; at < list.length && fans.length < PWM_LIMIT; at += 3) {
      if (!fanOn(list[at]) && !whyNotFree(tables, list[at]))
        open(list[at], list[at + 1], list[at + 2]).isInherited = true;
    }
  }

  function tendFans(): number {
    const { memory, clock } = parts;
    if ((areFansListed && !patienceUs) || !memory.isMounted()) return WHEN_WOKEN;
    if (!areFansRestored) restoreFans();
    if (!areFansListed) {
      const list: number[] = [];
      fans.forEach((fan) => list.push(fan.pin, fan.hz, fan.safe));
      memory.remember(fansKey(), list.length ? list : undefined);
      areFansListed = true;
      patienceUs = clock.nowUs + SAVE_PATIENCE_US;
    }
    if (!memory.isSaved() && clock.nowUs < patienceUs) return clock.nowUs + PROGRESS_POLL_US;
    patienceUs = 0;
    fans.forEach(release);
    return WHEN_WOKEN;
  }

  const makeSafe = (): void => fans.forEach((fan) => setDuty(fan, fan.safe));
  return { openPart, openFan, makeSafe, tendFans };
}
