import Digital from 'embedded:io/digital';
import type { Hal } from '../hal.js';
import { openOutput } from './sdk.js';

export function createPins(): Required<Pick<Hal, 'openPin' | 'openInput'>> {
  /** By pin: the SDK lets each be open only once. */
  const outputs: Digital[] = [];
  const inputs: Digital[] = [];

  return {
    openPin(pin, high) {
      const initialValue = high ? 1 : 0;
      if (outputs[pin]) outputs[pin].write(initialValue);
      else outputs[pin] = openOutput({ pin, mode: Digital.Output, initialValue });
      return { write: (level) => outputs[pin].write(level ? 1 : 0) };
    },
    openInput(pin, pull) {
      const modes = { up: Digital.InputPullUp, down: Digital.InputPullDown, none: Digital.Input };
      inputs[pin]?.close();
      inputs[pin] = new Digital({ pin, mode: modes[pull] });
      return { read: () => inputs[pin].read() === 1 };
    },
  };
}
