/** The report as one HTML page. It has no script and loads nothing, so it can be sent as it is. */
import type { InputLine, OutputLine } from '../../firmware/protocol/lines.js';
import { UNCHECKED } from '../device/protocol.js';
import type { Dossier } from '../evidence/dossier.js';
import { toneOfReading } from '../evidence/readings.js';
import { CALIBRATION_STATES, correctionOf } from '../words/calibration.js';
import { eventSentence, powerSentence } from '../words/events.js';
import { signalState } from '../words/signals.js';
import { toneOfChip, toneOfState } from '../words/tones.js';
import { COUNTERS, hexByte, measurement, plural, quantity, readingNote } from '../words/values.js';
import { sourceOf, span, stampOf, uptime } from '../words/values.js';
import type { Findings, IncidentFindings } from './findings.js';
import { figure, folded, note, pill, table, tag, terms, toHtml } from './html.js';
import type { Part, Tag } from './html.js';
import { dateOf, incidentBody, kindPill, whenOf } from './incident.js';
import { STYLE } from './style.js';

const statePill = (state: string): Tag => pill(toneOfState(state), state);

const section = (id: string, title: string, ...content: Part[]): Part => [
  tag('h2', { id }, title),
  tag('section', '', content),
];

const paragraph = (text: string): Tag => tag('p', '', text);

function summary(
  { device, well, troubles, incidents, calibration }: Findings,
  gaps: string[],
): Part[] {
  const doubt = CALIBRATION_STATES.get(calibration?.state ?? '');
  const rows = [
    ...(troubles ?? []).map(({ tone, kind, text }) => [
      pill(tone, tone),
      kind === 'doctor' ? tag('a', { href: '#doctor' }, text) : text,
    ]),
    ...(doubt ? [[pill('warning', 'warning'), doubt]] : []),
    ...gaps.map((gap) => [pill('warning', 'missing'), gap]),
  ];
  const index = incidents.map((incident) => [
    tag('a', { href: `#incident-${incident.number}` }, incident.number),
    [figure(whenOf(incident)), ' ', incident.title],
  ]);
  return [
    well === undefined && paragraph('The present state of the board was not read in full.'),
    well && rows.length === 0 && paragraph('Nothing was wrong when the board was asked.'),
    table(['Now', ''], rows),
    device.unchecked && note(`This board ${UNCHECKED}.`),
    table(['Incident', 'When and what'], index) || paragraph('No incident was found.'),
  ];
}

function fileNote(
  { boardFile: { fingerprint, assumed } }: IncidentFindings,
  present: string,
): string {
  if (!fingerprint) return 'The journal does not say under which board file this happened.';
  if (assumed) return `Under board file ${fingerprint}, the present one: no change is on record.`;
  if (fingerprint === present) return `Under board file ${fingerprint}, the present one.`;
  const other = fingerprint === 'none' ? 'With no board file' : `Under board file ${fingerprint}`;
  return `${other}. Names, and limits that are shown as they are set now, are from ${present || 'none'}.`;
}

function incidentSection(incident: IncidentFindings, { device }: Findings): Tag {
  const { number, title, time } = incident;
  return tag(
    'section',
    { id: `incident-${number}` },
    tag('h3', '', `${number}. ${title}`),
    note(time ? `${whenOf(incident)}, ` : 'No date: ', stampOf(incident)),
    note(fileNote(incident, device.fingerprint)),
    incidentBody(incident, device.channels),
  );
}

function presentState({ device, readings, power, domains, inputs, outputs }: Findings): Part[] {
  const rows = readings.map((reading) => {
    const channel = device.channels.find(({ name }) => name === reading.name);
    return [
      reading.name,
      pill(toneOfReading(reading), reading.state),
      figure(measurement(reading)),
      figure(span(reading.min, reading.max, channel?.unit)),
      readingNote(reading),
    ];
  });
  const named = (signals: (InputLine | OutputLine)[]): Part[][] =>
    signals.map((signal) => [
      signal.name,
      pill(toneOfState(signal.state), signalState(signal)),
      signal.reason,
      signal.description,
    ]);
  return [
    power && domains.length === 0 && paragraph(`${powerSentence(power)}.`),
    table(
      ['Domain', 'State', 'Steps on', 'Why'],
      domains.map(({ name, state, step, steps, reason }) => [
        name,
        statePill(state),
        `${step} of ${steps}`,
        reason,
      ]),
    ),
    rows.length > 0 &&
      folded(
        plural(rows.length, 'reading'),
        table(['Channel', 'State', 'Value', 'Seen', 'Note'], rows),
      ),
    inputs.length > 0 &&
      folded(
        plural(inputs.length, 'input'),
        table(['Input', 'State', '', 'Description'], named(inputs)),
      ),
    outputs.length > 0 &&
      folded(
        plural(outputs.length, 'output'),
        table(['Output', 'State', 'Why', 'Description'], named(outputs)),
      ),
    rows.length === 0 && paragraph('The readings were not asked for.'),
  ];
}

function doctor({ checks }: Findings): Part[] {
  if (checks.length === 0) return [paragraph('The checks were not run.')];
  const tableOf = (...results: string[]): Part =>
    table(
      ['Result', 'Name', 'Check', 'Finding'],
      results.flatMap((wanted) =>
        checks
          .filter(({ result }) => result === wanted)
          .map(({ result, name, check, message }) => [statePill(result), name, check, message]),
      ),
    );
  const others = checks.filter(({ result }) => result === 'pass' || result === 'info').length;
  return [
    tableOf('fail', 'warn') || paragraph('No check failed or warned.'),
    others > 0 && folded(plural(others, 'other finding'), tableOf('pass', 'info')),
  ];
}

function configuration({ device, settings }: Findings): Part[] {
  const chips = device.chips.map((chip) => [
    chip.name,
    `${chip.bus} ${hexByte(chip.address)}`,
    pill(toneOfChip(chip.state), chip.state),
    chip.protection,
    chip.memory,
    chip.busErrors,
  ]);
  const channels = device.channels.map((channel) => [
    channel.name,
    figure(sourceOf(channel)),
    figure(quantity(channel.nominal, channel.unit)),
    figure(span(channel.under, channel.over, channel.unit)),
    figure(span(channel.warnUnder, channel.warnOver, channel.unit)),
    figure(span(channel.trimMin, channel.trimMax, channel.unit)),
    channel.description,
  ]);
  const registers = device.chips.map(({ name }) => {
    const own = settings.filter(({ chip }) => chip === name);
    const rows = own.map(({ setting, channel, live, eeprom, differs }) => [
      setting,
      channel,
      differs && live ? pill('warning', live) : live,
      eeprom,
    ]);
    const differing = plural(own.filter(({ differs }) => differs).length, 'setting');
    const title = `Registers of ${name}: live and EEPROM differ in ${differing}`;
    return own.length > 0 && folded(title, table(['Setting', 'Channel', 'Live', 'EEPROM'], rows));
  });
  return [
    table(['Chip', 'Bus', 'State', 'Protection', 'Memory', 'Bus errors'], chips),
    folded(
      `${plural(channels.length, 'channel')} and their limits`,
      table(['Channel', 'Source', 'Nominal', 'Limits', 'Warning', 'Trim', 'Description'], channels),
    ),
    registers,
  ];
}

function calibrationOf({ corrections }: NonNullable<Findings['calibration']>): Part {
  const rows = corrections.map((row) => [
    row.name,
    figure(`${row.chip} ${row.input}`),
    figure(correctionOf(row)),
    row.state === 'unused' && pill('warning', 'unused'),
  ]);
  return (
    table(['Channel', 'Source', 'Correction', ''], rows) || paragraph('No correction is in force.')
  );
}

function versions({ device, counters }: Findings, { toolVersion }: Dossier): Part[] {
  const facts: [string, string | undefined][] = [
    ['Unit', device.unitId],
    ['Firmware', device.version],
    ['Board tables', device.fingerprint],
    ['Tools', toolVersion],
    ['Running', `boot ${device.boot}, up ${uptime(device.uptimeMs)}`],
  ];
  const counts = COUNTERS.map(([key, title]) => [title, figure(counters?.[key])]);
  return [
    terms(...facts),
    counters && folded('Counters since the start', table(['Counter', 'Value'], counts)),
  ];
}

function journal({ events }: Findings): Part {
  const rows = events
    .toReversed()
    .map((event) => [
      event.seq,
      figure(dateOf(event)),
      figure(stampOf(event)),
      kindPill(event),
      eventSentence(event),
    ]);
  return folded(
    `${plural(rows.length, 'event')}, newest first`,
    table(['Seq', 'Time (UTC)', 'Uptime', 'Kind', 'What happened'], rows),
  );
}

export function renderPage(findings: Findings, dossier: Dossier): string {
  const { device, incidents } = findings;
  const made = dossier.madeAt && `${dateOf({ time: dossier.madeAt }).slice(0, -'.000'.length)} UTC`;
  const body = [
    tag('h1', '', device.board),
    note(
      ['Railkeeper report', device.unitId && `unit ${device.unitId}`, made, dossier.source]
        .filter(Boolean)
        .join(' · '),
    ),
    section('summary', 'Summary', summary(findings, dossier.gaps)),
    incidents.length > 0 && tag('h2', { id: 'incidents' }, 'Incidents, newest first'),
    incidents.map((incident) => incidentSection(incident, findings)),
    section('state', 'Present state', presentState(findings)),
    section('doctor', 'Doctor', doctor(findings)),
    section('configuration', 'Configuration', configuration(findings)),
    findings.calibration &&
      section('calibration', 'Calibration', calibrationOf(findings.calibration)),
    section('versions', 'Versions', versions(findings, dossier)),
    section('journal', 'Journal', journal(findings)),
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
${toHtml(tag('title', '', `${device.board}: Railkeeper report`))}
<style>${STYLE}</style>
</head>
<body>
${toHtml(body)}
</body>
</html>
`;
}
