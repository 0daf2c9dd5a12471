import { isHigh, openInput, openOutput, setLevel } from 'railkeeper/esp32';
import type { InputPin, Pin } from '../hal.js';

export function openOutputPin(pin: number, high: boolean): Pin {
  openOutput(pin, high, false);
  return { write: (level) => setLevel(pin, level) };
}

export function openInputPin(pin: number, pull: 'up' | 'down' | 'none'): InputPin {
  openInput(pin, pull === 'up', pull === 'down');
  return { read: () => isHigh(pin) };
}
