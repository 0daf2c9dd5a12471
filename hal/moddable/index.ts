/**
 * The HAL on Moddable XS for the ESP32, S3 and C3. Whatever a step calls is C with no JavaScript
 * around it. Nothing here runs at preload.
 */
import * as esp32 from 'railkeeper/esp32';
import type { Hal } from '../hal.js';
import { watchAborts } from './abort.js';
import { openBus } from './bus.js';
import { openInputPin, openOutputPin } from './pins.js';
import { bytesToText, textToBytes } from './text.js';

/** Their names in manifests/moddable/partitions.csv. */
const JOURNAL_PARTITION = 'journal';
const BOARD_PARTITION = 'boards';
/** The least that the flash can erase. */
const PAGE_BYTES = 4096;

export interface ConsolePins {
  transmit: number;
  receive: number;
}

/**
 * `lowPins` are driven low before anything that takes time or can fail. The console's pins are by
 * default those of the original ESP32. `tableBytes` of RAM are set aside for an applied file.
 */
export function createHal(
  lowPins: number[],
  consolePins: ConsolePins = { transmit: 1, receive: 3 },
  tableBytes = 0,
): Hal {
  const abortNote = watchAborts();
  lowPins.forEach((pin) => openOutputPin(pin, false));
  esp32.startWatchdog();
  esp32.reserve(tableBytes);
  esp32.growHeap();
  esp32.openConsole(consolePins.transmit, consolePins.receive);
  return {
    nowUs: esp32.nowUs,
    wakeAfter: esp32.wakeAfter,
    openBus,
    openPin: openOutputPin,
    openInput: openInputPin,
    drivenLevel: esp32.drivenLevel,
    flash: {
      pageBytes: PAGE_BYTES,
      pageCount: (esp32.openPartition(JOURNAL_PARTITION) / PAGE_BYTES) | 0,
      read: esp32.readFlash,
      write: esp32.writeFlash,
      erase: esp32.eraseFlash,
    },
    boardFlash: {
      pageBytes: PAGE_BYTES,
      pageCount: (esp32.openPartition(BOARD_PARTITION, true) / PAGE_BYTES) | 0,
      read: (offset, into) => esp32.readFlash(offset, into, true),
      write: (offset, bytes) => esp32.writeFlash(offset, bytes, true),
      erase: (page) => esp32.eraseFlash(page, true),
    },
    restart() {
      // An allocation that failed, and did no harm, is not the cause of this restart.
      esp32.takeNote();
      esp32.restart();
    },
    send: esp32.send,
    onReceive: esp32.onReceive,
    feedWatchdog: esp32.feedWatchdog,
    resetReason: esp32.resetReason,
    resetDetail: () => abortNote,
    unitId: esp32.unitId,
    crc32: esp32.crc32,
    textToBytes,
    bytesToText,
    keepData: esp32.keepData,
  };
}
