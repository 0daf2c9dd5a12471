/** The HAL on Espruino for the ESP32. Each function and variable here costs RAM, so there are few. */
import type { Hal } from '../hal.js';
import { openI2c } from './bus.js';
import { watchForEscape } from './escape.js';
import { beginStartUp, endStartUp, repeatFatal, reportFatalErrors } from './fatal.js';
import { completeTypedArrays } from './older.js';
import type { FlashModule, PinMode, SerialPort, Utilities, WifiModule } from './platform.js';

declare const E: Utilities;
declare const Serial1: SerialPort;
declare function require(name: 'Flash'): FlashModule;
declare function require(name: 'Wifi'): WifiModule;
declare function getTime(): number;
declare function getSerial(): string;
declare function setTimeout(run: () => void, ms: number): number;
declare function clearTimeout(timer: number): void;
declare function digitalWrite(pin: number, high: boolean): void;
declare function digitalRead(pin: number): number;
declare function pinMode(pin: number, mode: PinMode): void;
declare function peek32(address: number): number;

const WATCHDOG_S = 10;
/** The firmware reads the clock before each feed, so a gap longer than the watchdog is a step. */
const LONGEST_GAP_US = 10_000_000;
/** Time at the prompt for an upload. After it the watchdog brings the firmware back. */
const UPLOAD_WINDOW_S = 300;

/** The partition named `flash`. The other areas that `getFree` lists overlap live data. */
const JOURNAL_ADDRESS = 0x310000;
const PAGE_BYTES = 4096;
const PAGE_COUNT = 16;

const UART_FIFO_BYTES = 128;
/** Ten bits at 115200 baud, rounded up. */
const CHARACTER_US = 87;

/** Bits 5:0 are the cause of the last reset (ESP32 Technical Reference Manual, Reset and Clock). */
const RTC_CNTL_RESET_STATE_REG = 0x3ff48034;
const POWERON_RESET = 1;
/** Our choice: the clock starts from zero at power-on, and booting takes about a second. */
const LONGEST_BOOT_S = 10;

/** A bit for each of pins 0-31 (ESP-IDF's soc/gpio_reg.h). Pins 32-39 have theirs further on. */
const GPIO_OUT_REG = 0x3ff44004;
const GPIO_ENABLE_REG = 0x3ff44020;
const UPPER_PINS_OFFSET = 0x0c;

/** Good only at the start of the image, while the clock still tells a boot from an upload. */
function readResetReason(): string {
  const cause = peek32(RTC_CNTL_RESET_STATE_REG) & 0x3f;
  if (cause !== POWERON_RESET) return 'reset-' + cause;
  // An upload starts the firmware again without a reset, and the register keeps its old cause.
  return getTime() > LONGEST_BOOT_S ? 'reload' : 'power-on';
}

export function createHal(): Hal {
  let lastUs = 0;
  let offsetUs = 0;
  let timer = 0;
  let hardwareBuses = 0;
  let fifoEmptyAtUs = 0;
  const endsEscape = watchForEscape();
  let receive: ((text: string) => void) | undefined;
  const reason = readResetReason();

  const hal: Hal = {
    nowUs() {
      // getTime is the wall clock. When it is set, the step goes into the offset.
      const gapUs = Math.floor(getTime() * 1e6 + 0.5) + offsetUs - lastUs;
      if (gapUs < 0 || gapUs > LONGEST_GAP_US) offsetUs -= gapUs;
      else lastUs += gapUs;
      return lastUs;
    },
    wakeAfter(us, run) {
      // The firmware asks for its first wake-up as the last step of starting.
      if (timer) clearTimeout(timer);
      else endStartUp();
      timer = setTimeout(run, us / 1000);
    },
    feedWatchdog: E.kickWatchdog,
    send(text) {
      // Output blocks once the FIFO is full, and its level cannot be read: work it out.
      const nowUs = hal.nowUs();
      const busyUs = Math.max(fifoEmptyAtUs - nowUs, 0);
      const piece = text.substr(0, UART_FIFO_BYTES - Math.ceil(busyUs / CHARACTER_US));
      fifoEmptyAtUs = nowUs + busyUs + piece.length * CHARACTER_US;
      Serial1.write(piece);
      return piece.length;
    },
    crc32: E.CRC32,
    textCrc32: E.CRC32,
    flash: {
      pageBytes: PAGE_BYTES,
      pageCount: PAGE_COUNT,
      read(offset, into) {
        if (into.length) into.set(require('Flash').read(into.length, JOURNAL_ADDRESS + offset));
      },
      write(offset, bytes) {
        require('Flash').write(bytes, JOURNAL_ADDRESS + offset);
      },
      erase(page) {
        require('Flash').erasePage(JOURNAL_ADDRESS + page * PAGE_BYTES);
      },
    },
    openBus(config) {
      return openI2c(config, config.software || !hardwareBuses++ ? 0 : 1);
    },
    openPin(pin, high) {
      digitalWrite(pin, high);
      return { write: (level) => digitalWrite(pin, level) };
    },
    drivenLevel(pin) {
      const offset = pin < 32 ? 0 : UPPER_PINS_OFFSET;
      const bit = 1 << (pin & 31);
      if (!(peek32(GPIO_ENABLE_REG + offset) & bit)) return undefined;
      return !!(peek32(GPIO_OUT_REG + offset) & bit);
    },
    openInput(pin, pull) {
      pinMode(pin, pull === 'none' ? 'input' : pull === 'up' ? 'input_pullup' : 'input_pulldown');
      return { read: () => !!digitalRead(pin) };
    },
    onReceive(listener) {
      receive = listener;
    },
    resetReason: () => reason,
    // The MAC address, as esptool prints it.
    unitId: () => (typeof getSerial === 'function' ? getSerial().match(/\w\w/g)!.join(':') : ''),
  };

  // Listening starts here and not in onReceive, so that an image that fails can still be replaced.
  Serial1.on('data', (text) => {
    if (endsEscape(text)) {
      clearTimeout(timer);
      endStartUp();
      E.enableWatchdog(UPLOAD_WINDOW_S, false);
      E.setConsole(Serial1, { force: true });
    } else if (receive) receive(text);
    else repeatFatal(text);
  });
  completeTypedArrays();
  // Espruino opens an access point with no password. Wi-Fi itself must stay enabled: without it,
  // Espruino up to 2v29 does not boot.
  require('Wifi').stopAP();
  // `force` keeps Bluetooth and telnet from taking the prompt.
  E.setConsole(null, { force: true });
  E.enableWatchdog(WATCHDOG_S, false);
  beginStartUp();
  reportFatalErrors();
  return hal;
}
