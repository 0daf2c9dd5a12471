/** Journal lines for tests, and two rails on one chip. */
export const event = (seq, uptimeMs, kind, more = {}) => ({
  type: 'event',
  seq,
  boot: 1,
  uptimeMs,
  kind,
  ...more,
});

export const alarm = (seq, name, sinceMs, uptimeMs, more = {}) =>
  event(seq, uptimeMs, 'alarm', { name, state: 'under', millivolts: 500, sinceMs, ...more });

export const rail = (name, input, chip = 'u1') => ({
  type: 'channel',
  name,
  chip,
  input,
  unit: 'millivolts',
  nominal: 1000,
  under: 950,
  over: 1050,
  window: false,
  tripA: 1100,
  tripB: 900,
});

export const CHANNELS = [rail('core', 'VMON1'), rail('vin', 'VMON2')];

/** Table 14, byte 5: VMON1B is bit 2 and VMON2B bit 4. B is low when the rail is under. */
export const RAW = {
  vinUnder: '00800000000405',
  coreUnder: '00800000001005',
  both: '00800000000005',
};

export const record = (seq, uptimeMs, raw, more = {}) => ({
  type: 'record',
  seq,
  boot: 1,
  uptimeMs,
  chip: 'u1',
  raw,
  ...more,
});
