/**
 * The ESP32's I2C controller, driven through its registers. Espruino's own calls cannot make a
 * repeated start: `readFrom` finds the bus busy after `writeTo`, and ESP-IDF then sends a STOP.
 * The controller can, when the write and the read are in one list of commands.
 *
 * Names and values are those of ESP-IDF's soc/i2c_reg.h.
 */
import type { BusStatus } from '../hal.js';
import type { I2cPort, Transport } from './platform.js';

declare const I2C1: I2cPort;
declare const I2C2: I2cPort;
declare function peek32(address: number): number;
/** A list goes to consecutive registers. */
declare function poke32(address: number, value: number | ArrayLike<number>): void;

const FIRST_CONTROLLER = 0x3ff53000;
const CONTROLLER_SPACING = 0x14000;

const I2C_CTR_REG = 0x04;
const I2C_SR_REG = 0x08;
const I2C_TO_REG = 0x0c;
/** A plain read of it may skip a byte (ESP-IDF's i2c_ll.h), and we have no other. `doctor` tests that. */
const I2C_DATA_REG = 0x1c;
const I2C_INT_RAW_REG = 0x20;
const I2C_INT_CLR_REG = 0x24;
const I2C_INT_ENA_REG = 0x28;
const I2C_COMD0_REG = 0x58;
/** The same FIFO on the chip's other bus. ESP-IDF writes it only here, and so do we. */
const I2C_DATA_APB_REG = 0x6001301c - FIRST_CONTROLLER;

/** For I2C_CTR_REG: TRANS_START, as a master with open-drain lines. */
const START_AS_MASTER = 0x33;
const BUS_BUSY = 0x10;
/** The most that I2C_TO_REG holds: 13 ms. The default would end a transfer in pieces. */
const LONGEST_PAUSE = 0xfffff;

// Flags of I2C_INT_RAW_REG.
const END_DETECT = 0x008;
const ARBITRATION_LOST = 0x020;
const TRANS_COMPLETE = 0x080;
const TIME_OUT = 0x100;
const ACK_ERR = 0x400;
const BUS_ERRORS = ARBITRATION_LOST | TIME_OUT;
const ERRORS = BUS_ERRORS | ACK_ERR;
const ENDINGS = TRANS_COMPLETE | END_DETECT | ERRORS;

// Commands. A write or a read has its count of bytes added to it.
const RSTART = 0x0000;
/** Ends the transfer at a byte that is not acknowledged. */
const WRITE = 0x0900;
const READ = 0x1000;
/** One byte, not acknowledged, which tells the chip that it was the last. */
const READ_LAST = 0x1401;
const STOP = 0x1800;
/** Waits, with the bus held, for another list. */
const END = 0x2000;

const FIFO_BYTES = 32;
/** The address goes through the FIFO too, once for the write and once for the read. */
const LONGEST_WRITE_BYTES = FIFO_BYTES - 2;
// The two transfers that make up a scan: selecting an input, and reading its result.
const REGISTER_WRITE_BYTES = 3;
const REGISTER_REQUEST_BYTES = 2;
const MEASUREMENT_BYTES = 3;
/** Both FIFOs full, at nine bits a byte, and a quarter more. */
const LONGEST_LIST_BITS = 720;
/** No look at the flags is quicker than this: in an emulator, one takes twice as long. */
const SHORTEST_POLL_US = 20;

/** The commands that write `sent` bytes and then read `wanted`, which may be none. */
function commandsFor(sent: number, wanted: number): Uint16Array {
  const commands = [RSTART, WRITE + 1 + sent];
  if (wanted) commands.push(RSTART, WRITE + 1);
  if (wanted > 1) commands.push(READ + wanted - 1);
  if (wanted) commands.push(READ_LAST);
  commands.push(STOP);
  return new Uint16Array(commands);
}

/** `number` is 0 or 1. */
export function openController(number: number, sda: number, scl: number, hz: number): Transport {
  // Espruino finds a local name sooner than a built-in one.
  const poke = poke32;
  const peek = peek32;
  const base = FIRST_CONTROLLER + number * CONTROLLER_SPACING;
  const sendFifo = base + I2C_DATA_APB_REG;
  const mostPolls = Math.ceil((LONGEST_LIST_BITS * 1e6) / SHORTEST_POLL_US / hz);
  const registerWrite = commandsFor(REGISTER_WRITE_BYTES, 0);
  const measurementRead = commandsFor(REGISTER_REQUEST_BYTES, MEASUREMENT_BYTES);

  /** Carries out a list of commands, and waits for its end. */
  function run(commands: ArrayLike<number>): BusStatus {
    poke(base + I2C_COMD0_REG, commands);
    poke(base + I2C_INT_CLR_REG, ENDINGS);
    poke(base + I2C_CTR_REG, START_AS_MASTER);
    let polls = mostPolls;
    let flags;
    while (!(flags = peek(base + I2C_INT_RAW_REG) & ENDINGS) && --polls);
    return flags & ERRORS || !flags ? fail(flags) : 0;
  }

  /** Resets the controller, which empties its FIFOs, and gives it the pins. Neither line moves. */
  function connect(): void {
    (number ? I2C2 : I2C1).setup({ sda, scl, bitrate: hz });
    // ESP-IDF's interrupt handler would clear the flags before we saw them.
    poke(base + I2C_INT_ENA_REG, 0);
    poke(base + I2C_TO_REG, LONGEST_PAUSE);
  }

  /** Any failure can leave the controller's state machine stuck, and only a reset frees it. */
  function fail(flags: number): BusStatus {
    const refused = flags & ACK_ERR && !(flags & BUS_ERRORS);
    // After a NACK the controller sends a STOP by itself. Let it finish.
    let polls = refused ? mostPolls : 0;
    while (polls-- && peek(base + I2C_SR_REG) & BUS_BUSY);
    connect();
    return refused ? 1 : 2;
  }

  /** For a transfer that is longer than a FIFO. It is slow, so the firmware should seldom ask. */
  function byteByByte(address: number, bytes: Uint8Array, into?: Uint8Array): BusStatus {
    function send(byte: number, afterStart: boolean): BusStatus {
      poke(sendFifo, byte);
      return run(afterStart ? [RSTART, WRITE + 1, END] : [WRITE + 1, END]);
    }
    let status = send(address * 2, true);
    for (let i = 0; i < bytes.length && !status; i++) status = send(bytes[i], false);
    if (into && into.length && !status) {
      status = send(address * 2 + 1, true);
      for (let at = 0; at < into.length && !status; at++) {
        status = run([at < into.length - 1 ? READ + 1 : READ_LAST, END]);
        if (!status) into[at] = peek(base + I2C_DATA_REG);
      }
    }
    return status || run([STOP]);
  }

  function transfer(address: number, bytes: Uint8Array, into?: Uint8Array): BusStatus {
    const wanted = into ? into.length : 0;
    if (bytes.length > LONGEST_WRITE_BYTES || wanted > FIFO_BYTES) {
      return byteByByte(address, bytes, into);
    }
    poke(sendFifo, address * 2);
    for (let i = 0; i < bytes.length; i++) poke(sendFifo, bytes[i]);
    if (wanted) poke(sendFifo, address * 2 + 1);
    const status = run(commandsFor(bytes.length, wanted));
    for (let at = 0; at < wanted && !status; at++) into![at] = peek(base + I2C_DATA_REG);
    return status;
  }

  // A loop costs Espruino more than what is in it, so the scan's two transfers are written out.
  return {
    connect,
    write(address, bytes) {
      if (bytes.length !== REGISTER_WRITE_BYTES) return transfer(address, bytes);
      poke(sendFifo, address * 2);
      poke(sendFifo, bytes[0]);
      poke(sendFifo, bytes[1]);
      poke(sendFifo, bytes[2]);
      return run(registerWrite);
    },
    writeRead(address, bytes, into) {
      if (bytes.length !== REGISTER_REQUEST_BYTES || into.length !== MEASUREMENT_BYTES) {
        return transfer(address, bytes, into);
      }
      poke(sendFifo, address * 2);
      poke(sendFifo, bytes[0]);
      poke(sendFifo, bytes[1]);
      poke(sendFifo, address * 2 + 1);
      const status = run(measurementRead);
      if (status) return status;
      into[0] = peek(base + I2C_DATA_REG);
      into[1] = peek(base + I2C_DATA_REG);
      into[2] = peek(base + I2C_DATA_REG);
      return 0;
    },
  };
}
