/**
 * The outputs that switch one regulator. If there are several, the board file has not said how they
 * combine. So the regulator starts only once all are on, and runs on until all are off.
 */
export class Enable {
  on = false;
  /** Some are on and some off, so a real regulator could be in either state. */
  undecided = false;

  constructor(readonly outputs: string[]) {}

  /** An output that belongs to an empty slot is not waited for. */
  update(isOn: (output: string) => boolean, isFitted: (output: string) => boolean): void {
    const anyOn = this.outputs.length === 0 || this.outputs.some(isOn);
    const allOn = this.outputs.filter(isFitted).every(isOn);
    this.on = anyOn && (allOn || this.on);
    this.undecided = anyOn && !allOn;
  }
}
