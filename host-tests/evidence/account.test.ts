/** The account of an incident, as the report and the dashboard both lay it out. */
import { expect, test } from 'vitest';
import { accountOf } from '../../tools/evidence/account.js';
import { calendarOf } from '../../tools/evidence/calendar.js';
import { findIncidents } from '../../tools/evidence/incidents.js';
import { toHtml } from '../../tools/report/html.js';
import { incidentBody } from '../../tools/report/incident.js';
import { alarm, CHANNELS, event, RAW, record } from './lines.js';

function accountsOf(lines, snapshots = []) {
  const journal = lines.filter(({ type }) => type === 'event');
  const sources = { journal, snapshots, channels: CHANNELS, calendar: calendarOf(journal) };
  return findIncidents(lines).map((incident) => accountOf(incident, sources));
}

const htmlOf = (account) => toHtml(incidentBody(account, CHANNELS));
const seqsOf = (lines) => lines.map(({ seq }) => seq);

test('retries, however late, belong to the incident of their first cause', () => {
  const accounts = accountsOf([
    alarm(1, 'vin', 990, 1000, { millivolts: 700 }),
    alarm(2, 'core', 1010, 1020),
    event(3, 31_000, 'retry', { name: 'core' }),
    event(4, 31_010, 'power', { state: 'starting' }),
    alarm(5, 'core', 31_040, 31_050),
    alarm(6, 'core', 59_990, 60_000),
  ]);
  expect(accounts.map(({ events }) => seqsOf(events))).toEqual([[1, 2, 3, 4, 5], [6]]);
  expect(accounts[0].title).toMatch(/^vin at 0\.700 V/);
});

test('a lost power-good or a warning that acts is the title of its incident, which has its end too', () => {
  const accounts = accountsOf([
    event(1, 1000, 'warning', { name: 'asic', state: 'warning', millicelsius: 90_000 }),
    event(2, 1001, 'action', { name: 'asic', state: 'vid' }),
    event(3, 30_000, 'release', { name: 'asic', state: 'vid' }),
    event(4, 60_000, 'input', { name: 'good', state: 'inactive' }),
    event(5, 60_000, 'action', { name: 'good', state: 'power-down' }),
  ]);
  expect(accounts.map(({ title, events }) => [title, seqsOf(events)])).toEqual([
    ['asic at 90.00 °C: past its warning level; falling back to a safe voltage', [1, 2, 3]],
    ['good: became inactive; powering the board down', [4, 5]],
  ]);
});

test('events are listed as they happened, and not as they were stored', () => {
  const [account] = accountsOf([
    event(1, 1001, 'action', { name: 'core', state: 'power-down' }),
    event(2, 1080, 'step', { step: 1, state: 'down', switchedMs: 1004, tookMs: 76 }),
    event(3, 1081, 'step', { step: 2, state: 'down', switchedMs: 1002, tookMs: 79 }),
    alarm(4, 'core', 990, 1000, { printedAs: 0 }),
    event(5, 2500, 'power', { state: 'stopping', count: 1, firstMs: 1001 }),
  ]);
  expect(seqsOf(account.events)).toEqual([4, 1, 5, 3, 2]);
  expect(htmlOf(account)).toMatch(/\+2 ms.*step 2 switched off, and was down 79 ms later/);
});

test('a record that keeps coming stays with its alarm as one entry, and hides no later fault', () => {
  const chatter = Array.from({ length: 95 }, (_, at) =>
    record(10 + at, 1100 + 150 * at, RAW.vinUnder),
  );
  const [first, second, ...others] = accountsOf([
    alarm(1, 'vin', 990, 1000),
    ...chatter,
    record(200, 3_600_000, RAW.vinUnder, { count: 5 }),
    alarm(201, 'core', 3_600_490, 3_600_500),
  ]);
  expect([first.title, second.title, others]).toEqual([
    expect.stringMatching(/^vin at/),
    expect.stringMatching(/^core at/),
    [],
  ]);
  expect(htmlOf(first).match(/u1 stored [^:]*/g)).toEqual(['u1 stored 100 fault records']);
});

test('a record from before the start has no date, and is no evidence of an alarm after it', () => {
  const [older, fresh] = accountsOf([
    alarm(1, 'vin', 90, 100),
    record(2, 120, RAW.coreUnder, { foundAtStart: true }),
    event(3, 500, 'clock', { epochMs: Date.UTC(2026, 0, 15) }),
  ]);
  expect(older).toMatchObject({ time: undefined, foundAtStart: true, events: [] });
  expect(htmlOf(older)).toContain('before the firmware started');
  expect(fresh).toMatchObject({ time: '2026-01-14T23:59:59.600Z', records: [] });
});

test('an incident says that records may be missing for as long as a log is full', () => {
  const accounts = accountsOf([
    alarm(1, 'core', 990, 1000),
    event(2, 10_000, 'log', { name: 'u1', state: 'full', reason: 'ration' }),
    alarm(3, 'core', 19_990, 20_000),
    event(4, 30_000, 'log', { name: 'u1', state: 'erased' }),
    alarm(5, 'core', 39_990, 40_000),
  ]);
  expect(accounts.map((each) => htmlOf(each).includes('log of u1 was full'))).toEqual([
    false,
    true,
    false,
  ]);
});

test("the limit that an alarm broke is drawn, and today's only where the journal has none", () => {
  const traces = [{ name: 'core', values: [1000, 850, 700] }];
  const drawn = (more) => {
    const snapshot = { alarm: 1, agoMs: [20, 10, 0], traces };
    return htmlOf(accountsOf([alarm(1, 'core', 990, 1000, more)], [snapshot])[0]);
  };
  const kept = drawn({ limit: 850 });
  const middleY = [...kept.matchAll(/cy="([\d.]+)"/g)][1][1];
  expect(kept.match(/<path class="limit[^>]*/g)).toEqual([
    expect.stringMatching(`broken" d="M\\d+ ${middleY}H`),
  ]);
  expect(kept).toContain('limit 0.850 V');
  expect(kept).not.toContain('limits as they are set now');
  expect(drawn({})).toMatch(/class="limit"[^]*limits as they are set now/);
});
