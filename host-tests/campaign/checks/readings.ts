/** No stale or foreign value is shown as good: each is a sample that the chip took of that input. */
import type { ConsoleLine } from '../../../hal/sim/index.js';
import type { Check, Command, Exchange } from '../hooks.js';
import type { Rig } from '../rig.js';
import { READ_MEAS_CTRL, WRITE_MEAS_CTRL } from '../taps.js';
import { NOTICED_US } from '../truth/pace.js';
import type { Channel, Sample } from '../truth/channel.js';

/** `ageMs` is rounded down, and a conversion may end this long after its age begins. */
const AGE_ROUNDING_US = 1000;
/** How long a current may be scaled by a gain that someone else has changed. */
const GAIN_NOTICED_US = { reset: NOTICED_US, master: 2_500_000 };

// Table 73 and Figure 53.
const ADC_MUX = 0x00;
const ATTENUATED = 0x80;
const STATUS_BITS = 7;
const DONE = 1;
const ACTIVE = 2;

const matches = (value: number) => (sample: Sample) =>
  Math.abs(sample.seen - value) <= sample.step + 1;

export function readings(rig: Rig): Check {
  const onInput = (exchange: Exchange, mux: number): Channel | undefined =>
    rig.channels.find(
      ({ chip, table }) =>
        chip === exchange.chip && (table.mux | ATTENUATED) === (mux | ATTENUATED),
    );

  /** The two lies of a driver that no reader can tell from the truth count as samples. */
  function admitLie(exchange: Exchange): void {
    const { chip, bytes, into, fault } = exchange;
    if (bytes[1] !== ADC_MUX) return;
    const statusBits = chip.readings.activeStaysSet ? STATUS_BITS & ~ACTIVE : STATUS_BITS;
    if (bytes[0] === READ_MEAS_CTRL && into && (into[1] & statusBits) === DONE) {
      const channel = onInput(exchange, into[0]);
      if (!channel) return;
      channel.add(channel.converter.valueOf((into[2] << 5) | (into[1] >> 3)), NaN);
      rig.allow('well-formed junk');
    } else if (bytes[0] === WRITE_MEAS_CTRL && fault !== 'garbled' && chip.adc.mux === bytes[2]) {
      const channel = onInput(exchange, bytes[2]);
      if (!channel?.samples.length) return;
      const seen = (chip.adc.high << 5) | (chip.adc.low >> 3);
      channel.add(channel.converter.valueOf(seen), NaN);
      rig.allow('lost select');
    }
  }

  function gainUnnoticed(channel: Channel, sampledUs: number): boolean {
    const stalledUs = rig.nowUs - rig.clearUs;
    return channel.regained.some(
      ({ clearUs, by }) => sampledUs - stalledUs < clearUs + GAIN_NOTICED_US[by],
    );
  }

  function checkValue(channel: Channel, line: ConsoleLine, { typedUs }: Command): void {
    const value = channel.spec.sign * (line[channel.unit] as number);
    const ageUs = 1000 * (line.ageMs as number);
    const shown = `${channel.name} is shown as ${value}, ${line.ageMs} ms old`;
    if (!(ageUs <= rig.pace.staleUs)) return rig.fail('stale-value', shown);
    // The line was made between the typing of the command and now.
    const fromUs = typedUs - ageUs - AGE_ROUNDING_US;
    const samples = channel.between(fromUs, rig.nowUs);
    if (channel.rails) {
      const [first, second] = channel.rails.map((rail) =>
        rail.between(fromUs - rig.pace.staleUs, rig.nowUs),
      );
      const isOf = (low: Sample): boolean =>
        first.some((high) => Math.abs(high.seen - low.seen - value) <= high.step + low.step + 1);
      if (!second.some(isOf)) rig.fail('foreign-value', `${shown}, which no two samples give`);
      return;
    }
    if (samples.some(matches(value))) return;
    if (gainUnnoticed(channel, fromUs)) return rig.allow('foreign gain');
    const check = channel.samples.some(matches(value)) ? 'stale-value' : 'foreign-value';
    const seen = [...new Set(samples.map((sample) => Math.round(sample.seen)))].slice(0, 8);
    rig.fail(check, `${shown}, and its samples in that time were [${seen.join(', ')}]`);
  }

  /** The peaks keep any value that was ever accepted, however briefly. */
  function checkPeak(channel: Channel, shown: unknown): void {
    const peak = channel.spec.sign * (shown as number);
    if (typeof shown !== 'number' || channel.rails || channel.samples.some(matches(peak))) return;
    // A clipped sample counts at the top of the converter's range.
    if (channel.samples.some(({ seen, step }) => seen > peak && peak > 700 * step)) return;
    if (channel.regained.length) rig.allow('foreign gain');
    else
      rig.fail('foreign-value', `${channel.name} has a peak of ${peak}, which was never sampled`);
  }

  function checkState(channel: Channel, value: number, state: unknown): void {
    const { min, max } = channel.spec.trim ?? {};
    const outside =
      value < channel.limit('under', min) - 1 || value > channel.limit('over', max) + 1;
    if (outside && (state === 'ok' || state === 'warning')) {
      rig.fail('state', `${channel.name} is ${state} at ${value}, outside its limits`);
    }
  }

  return {
    transfer(exchange) {
      if (exchange.fault && !exchange.status) admitLie(exchange);
    },
    row(command, line) {
      // What the app feeds is for app.ts to judge.
      if (line.type !== 'reading' || rig.input(line.name)) return;
      const channel = rig.channel(line.name)!;
      const value = line[channel.unit];
      if (typeof value !== 'number') {
        const explained =
          line.state === 'unknown' ? line.reason : (line.atLeast ?? line.reason === 'not-fitted');
        if (!explained) rig.fail('state', `${channel.name} is ${line.state} with no value`);
        return;
      }
      rig.count('readings checked');
      checkValue(channel, line, command);
      checkState(channel, channel.spec.sign * value, line.state);
      if (channel.spec.scale)
        rig.count(`judged ${channel.spec.sign < 0 ? 'negative' : 'scaled'} reading`);
      checkPeak(channel, line.min);
      checkPeak(channel, line.max);
    },
  };
}
