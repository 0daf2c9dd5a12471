/** The fault view: an alarm, the samples before it, and what the chips recorded. */
import type uPlot from 'uplot';
import type { EventLine } from '../../../firmware/protocol/lines.js';
import { plural, stampOf } from '../../words/values.js';
import type { ChannelView, Entry, FaultView, RecordedChannel, RecordView } from '../views.js';
import { byId, element, pill } from './dom.js';
import { showSamples } from './samples.js';
import { kindOf, sentenceOf } from './timeline.js';

const CAVEAT =
  'Verdicts use the comparators as they are set now. The data sheet gives two orders for the ' +
  'IMON1 and HIMON bits; these follow Table 14.';

function whyNoSamples({ repeat }: EventLine, asked: boolean): string {
  if (repeat) return 'The board keeps none for a repeat. See the first alarm of this kind.';
  return asked ? 'The journal holds none for this alarm.' : 'Not read from the board.';
}

function headline(entry: Entry): HTMLElement {
  const stamp = element('span', 'dim', stampOf(entry.line));
  return element('p', '', kindOf(entry), ' ', element('b', '', sentenceOf(entry)), ' ', stamp);
}

function channelTable(channels: RecordedChannel[]): HTMLElement {
  const rows = channels.map(({ name, input, meaning, outside }) =>
    element(
      'tr',
      outside ? 'fault' : '',
      ...[name, input, meaning].map((text) => element('td', '', text)),
    ),
  );
  return element('table', '', element('tbody', '', ...rows));
}

function describeRecord({ entry, written, channels, unjudged, signals }: RecordView): HTMLElement {
  const outside = channels.filter((channel) => channel.outside);
  const others = channels.filter((channel) => !channel.outside);
  const doubt = unjudged ? `, but gives no verdict on ${plural(unjudged, 'rail')}` : '';
  const nothing = written
    ? `It shows no rail past a trip point${doubt}.`
    : 'Its bytes are not a valid record.';
  return element(
    'div',
    'record',
    element('h3', '', sentenceOf(entry), ' ', element('span', 'dim', `(${stampOf(entry.line)})`)),
    outside.length ? channelTable(outside) : element('p', 'dim', nothing),
    element(
      'details',
      '',
      element('summary', '', `${plural(others.length, 'other input')}, the pins and the raw bytes`),
      channelTable(others),
      element(
        'p',
        'signals',
        ...signals.map(([name, value]) =>
          pill(/^1\??$/.test(value) ? 'note' : 'unknown', `${name} ${value}`),
        ),
      ),
      element('p', 'dim', CAVEAT),
    ),
  );
}

export class FaultPanel {
  private plot: uPlot | undefined;
  private shown: string | undefined;

  show(fault: FaultView | undefined, channels: ChannelView[]): void {
    const text = JSON.stringify(fault ?? null);
    if (text === this.shown) return;
    this.shown = text;
    this.clear();
    const panel = byId('fault');
    if (!fault)
      return panel.append(
        element('p', 'dim', 'No alarm or fault record has come from this board.'),
      );

    const { alarm, snapshot, asked, records } = fault;
    if (alarm?.line.type === 'event') {
      panel.append(headline(alarm), element('h3', '', 'Samples before the alarm'));
      if (snapshot) this.plot = showSamples(panel, snapshot, channels, alarm.line.name);
      else panel.append(element('p', 'dim', whyNoSamples(alarm.line, asked)));
      if (!records.length)
        panel.append(element('p', 'dim', 'No chip stored a record near this alarm.'));
    } else {
      panel.append(element('p', 'dim', 'The firmware raised no alarm near this record.'));
    }
    panel.append(...records.map(describeRecord));
  }

  clear(): void {
    this.plot?.destroy();
    this.plot = undefined;
    byId('fault').replaceChildren();
  }
}
