/** The fault view: an alarm, the samples before it, and what the chips recorded. */
import type uPlot from 'uplot';
import type { EventLine } from '../../../firmware/protocol/lines.js';
import type { RecordedChannel } from '../../evidence/records.js';
import { BLAND_RECORDS, lineSentence, RECORD_CAVEAT } from '../../words/events.js';
import { plural, stampOf } from '../../words/values.js';
import type { ChannelView, Entry, FaultView, RecordView } from '../views.js';
import { byId, element, pill } from './dom.js';
import { showSamples } from './samples.js';
import { clockOf, kindOf } from './timeline.js';

function whyNoSamples({ repeat, count }: EventLine, asked: boolean): string {
  if (repeat || count)
    return 'The board keeps none for a repeat. See the first alarm of this kind.';
  return asked ? 'The journal holds none for this alarm.' : 'Not read from the board.';
}

function headline(entry: Entry): HTMLElement {
  const stamp = element(
    'span',
    'dim',
    [clockOf(entry), stampOf(entry.line)].filter(Boolean).join(', '),
  );
  return element(
    'p',
    '',
    kindOf(entry),
    ' ',
    element('b', '', lineSentence(entry.line)),
    ' ',
    stamp,
  );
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
    element(
      'h3',
      '',
      lineSentence(entry.line),
      ' ',
      element('span', 'dim', `(${stampOf(entry.line)})`),
    ),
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
      element('p', 'dim', RECORD_CAVEAT),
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
    byId('fault-card').hidden = !fault;
    if (!fault) return;

    const { alarm, order, response, snapshot, sorted, asked, records } = fault;
    const cause = alarm?.line.type === 'event' ? alarm.line : undefined;
    panel.append(
      alarm
        ? headline(alarm)
        : element('p', 'dim', 'The firmware raised no alarm near this record.'),
      element(
        'dl',
        '',
        ...(order ? [element('dt', '', 'Order'), element('dd', '', order)] : []),
        element('dt', '', 'Protection'),
        element('dd', '', response.join(' ')),
      ),
    );
    if (cause?.kind === 'alarm') {
      panel.append(element('h3', '', 'Samples before the alarm'));
      if (!snapshot || !sorted) panel.append(element('p', 'dim', whyNoSamples(cause, asked)));
      else this.plot = showSamples(panel, snapshot.agoMs, sorted, channels, cause.name);
      if (!records.length)
        panel.append(element('p', 'dim', 'No chip stored a record near this alarm.'));
    }
    // Eight chips all record one fault, and most of them have nothing to say of it.
    const bland = records.filter((record) => !record.channels.some(({ outside }) => outside));
    const folded = bland.length > 1 ? bland : [];
    panel.append(...records.filter((record) => !folded.includes(record)).map(describeRecord));
    if (folded.length > 0) {
      const title = element('summary', '', `${plural(folded.length, 'record')} ${BLAND_RECORDS}`);
      panel.append(element('details', '', title, ...folded.map(describeRecord)));
    }
  }

  clear(): void {
    this.plot?.destroy();
    this.plot = undefined;
    byId('fault').replaceChildren();
  }
}
