/** What a report says. The page and the JSON are both made from this. */
import type { CheckLine, DoneLine, EventLine } from '../../firmware/protocol/lines.js';
import { mergeBySeq, rowsOf, toInfo } from '../device/protocol.js';
import type { DeviceInfo, Reply, Row } from '../device/protocol.js';
import { accountOf, type Account, type Dated } from '../evidence/account.js';
import { fileInForce, type FileInForce } from '../evidence/board-files.js';
import { calendarOf } from '../evidence/calendar.js';
import { repliesOf, type Dossier } from '../evidence/dossier.js';
import { findIncidents } from '../evidence/incidents.js';
import { pairSettings, type SettingPair } from '../evidence/settings.js';
import { joinSnapshots } from '../evidence/snapshots.js';
import { isNotApplicable, judge, presentStateOf, VERDICT_QUESTIONS } from '../evidence/verdict.js';
import type { Trouble } from '../evidence/verdict.js';
import { isoDate } from '../words/values.js';

export interface IncidentFindings extends Account {
  /** From 1, oldest first. */
  number: number;
  boardFile: FileInForce;
}

type Rows<T extends Row['type']> = Extract<Row, { type: T }>[];

export interface Findings {
  device: DeviceInfo;
  /** Left out when nothing was found wrong, but not all was answered. */
  well?: boolean;
  /** What is wrong now. Left out when nothing was found wrong, and there are no readings. */
  troubles?: Trouble[];
  /** Newest first. */
  incidents: IncidentFindings[];
  readings: Rows<'reading'>;
  power?: DoneLine;
  domains: Rows<'domain'>;
  inputs: Rows<'input'>;
  outputs: Rows<'output'>;
  checks: CheckLine[];
  settings: SettingPair[];
  /** Left out when the firmware has none. `state` says what is wrong with the saved one. */
  calibration?: { corrections: Rows<'calibration'>; state?: string };
  counters?: DoneLine;
  events: Dated<EventLine>[];
}

export function findingsOf({ lines, anchor }: Dossier): Findings {
  const allReplies = repliesOf(lines);
  const replies = allReplies.filter(({ done }) => done.ok);
  const device = replies.map(toInfo).findLast((info) => info !== undefined);
  if (!device) throw new Error('There is no answer to "info" here, so the channels are unknown.');
  const newest = (command: string): Reply | undefined =>
    replies.findLast(({ done }) => done.command === command);
  const rowsIn = <T extends Row['type']>(command: string, type: T): Rows<T> => {
    const reply = newest(command);
    return reply ? rowsOf(reply, type) : [];
  };
  const everywhere = <T extends Row['type']>(type: T): Rows<T> =>
    lines.filter((line): line is Rows<T>[number] => line.type === type);

  // A repeat that was heard live is in the journal as part of a count.
  const events = mergeBySeq(everywhere('event').filter(({ repeat }) => !repeat));
  const calendar = calendarOf(events, anchor);
  const snapshots = joinSnapshots(everywhere('snapshot'));
  const sources = { journal: events, snapshots, channels: device.channels, calendar };
  const configs = new Map(everywhere('config').map((row) => [row.chip, row]));
  const state = {
    readings: rowsIn('status', 'reading'),
    power: newest('power')?.done,
    domains: rowsIn('power', 'domain'),
    inputs: rowsIn('input', 'input'),
  };
  const calibration = allReplies.findLast(({ done }) => done.command === 'calibrate' && !done.name);
  const { well, troubles } = judge(presentStateOf(device, replies));
  // A board with no sequence refuses `power`, which is an answer too.
  const isAnswered = (question: string): boolean =>
    allReplies.some(({ done }) => done.command === question && (done.ok || isNotApplicable(done)));
  return {
    device,
    well: !well || VERDICT_QUESTIONS.every(isAnswered) ? well : undefined,
    troubles: newest('status') || troubles.length > 0 ? troubles : undefined,
    incidents: findIncidents([...events, ...mergeBySeq(everywhere('record'))])
      .map((incident, index) => ({
        number: index + 1,
        boardFile: fileInForce(events, incident.boot, device),
        ...accountOf(incident, sources),
      }))
      .reverse(),
    ...state,
    outputs: rowsIn('output', 'output'),
    checks: rowsIn('doctor', 'check'),
    settings: [...configs.values()].flatMap((row) => pairSettings(row, device.channels)),
    calibration:
      calibration && (calibration.done.ok || calibration.done.state)
        ? { corrections: rowsOf(calibration, 'calibration'), state: calibration.done.state }
        : undefined,
    counters: newest('stats')?.done,
    events: events.map((event) => ({ ...event, time: isoDate(calendar(event)) })),
  };
}
