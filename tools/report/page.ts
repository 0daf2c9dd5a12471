/** The report as one HTML page. It has no script and loads nothing, so it can be sent as it is. */
import type { Dossier } from '../evidence/dossier.js';
import { powerSentence } from '../words/events.js';
import { toneOfState } from '../words/tones.js';
import { COUNTERS, hexByte, measurement, plural, quantity, readingNote } from '../words/values.js';
import { sourceOf, span, stampOf, uptime } from '../words/values.js';
import type { Findings } from './findings.js';
import { figure, folded, markup, Markup, pill, table, type Part } from './html.js';
import { dateOf, eventCells, incidentSection, whenOf } from './incident.js';
import { STYLE } from './style.js';

const statePill = (state: string): Markup => pill(toneOfState(state), state);

const section = (id: string, title: string, ...content: Part[]): Markup =>
  markup`<h2 id="${id}">${title}</h2>\n<section>${content}</section>\n`;

const paragraph = (text: string): Markup => markup`<p>${text}</p>`;

function summary({ troubles, incidents, checks }: Findings, gaps: string[]): Part[] {
  const failed = checks.filter(({ result }) => result === 'fail');
  const rows = [
    ...(troubles ?? []).map(({ tone, text }) => [pill(tone, tone), text]),
    ...(failed.length > 0
      ? [
          [
            pill('fault', 'doctor'),
            markup`<a href="#doctor">${plural(failed.length, 'check')} failed</a>`,
          ],
        ]
      : []),
    ...gaps.map((gap) => [pill('warning', 'missing'), gap]),
  ];
  const index = incidents.map((incident) => [
    markup`<a href="#incident-${incident.number}">${incident.number}</a>`,
    [figure(whenOf(incident)), ' ', incident.title],
  ]);
  return [
    !troubles && paragraph('The present state of the board was not read.'),
    troubles && rows.length === 0 && paragraph('Nothing was wrong when the board was asked.'),
    table(['Now', ''], rows),
    table(['Incident', 'When and what'], index) || paragraph('No incident was found.'),
  ];
}

function presentState({ device, readings, power, domains, inputs, outputs }: Findings): Part[] {
  const rows = readings.map((reading) => {
    const channel = device.channels.find(({ name }) => name === reading.name);
    return [
      reading.name,
      statePill(reading.state),
      figure(measurement(reading)),
      figure(span(reading.min, reading.max, channel?.unit)),
      readingNote(reading),
    ];
  });
  const named = (
    rows: { name: string; state: string; reason?: string; description?: string }[],
  ): Part[][] =>
    rows.map(({ name, state, reason, description }) => [
      name,
      statePill(state),
      reason,
      description,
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
    pill(chip.state === 'ready' ? 'ok' : 'fault', chip.state),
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

function versions({ device, counters }: Findings, { toolVersion }: Dossier): Part[] {
  const facts: [string, string | undefined][] = [
    ['Firmware', device.version],
    ['Board tables', device.fingerprint],
    ['Tools', toolVersion],
    ['Running', `boot ${device.boot}, up ${uptime(device.uptimeMs)}`],
  ];
  const counts = COUNTERS.map(([key, title]) => [title, figure(counters?.[key])]);
  return [
    markup`<dl>${facts.map(([name, value]) => value !== undefined && markup`<dt>${name}</dt><dd>${value}</dd>`)}</dl>`,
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
      ...eventCells(event),
    ]);
  return folded(
    `${plural(rows.length, 'event')}, newest first`,
    table(['Seq', 'Time (UTC)', 'Uptime', 'Kind', 'What happened'], rows),
  );
}

export function renderPage(findings: Findings, dossier: Dossier): string {
  const { device, incidents } = findings;
  const made = dossier.madeAt && `${dateOf({ time: dossier.madeAt }).slice(0, -'.000'.length)} UTC`;
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${device.board}: Railkeeper report</title>
<style>${new Markup(STYLE)}</style>
</head>
<body>
<h1>${device.board}</h1>
<p class="dim">${['Railkeeper report', made, dossier.source].filter(Boolean).join(' · ')}</p>
${section('summary', 'Summary', summary(findings, dossier.gaps))}
${incidents.length > 0 && markup`<h2 id="incidents">Incidents, newest first</h2>`}
${incidents.map((incident) => incidentSection(incident, device.channels))}
${section('state', 'Present state', presentState(findings))}
${section('doctor', 'Doctor', doctor(findings))}
${section('configuration', 'Configuration', configuration(findings))}
${section('versions', 'Versions', versions(findings, dossier))}
${section('journal', 'Journal', journal(findings))}
</body>
</html>
`.source;
}
