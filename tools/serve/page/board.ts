/** Everything that the page shows of one board. */
import { NOT_FITTED, toneOfChip } from '../../words/tones.js';
import { hexByte, plural, uptime } from '../../words/values.js';
import type { BoardSummary, BoardView, ChannelView, Entry, FaultView, Frame } from '../views.js';
import { ChannelTable } from './channels.js';
import { Controls } from './controls.js';
import { byId, element, fill, pill, troubleList } from './dom.js';
import { showFault } from './fault.js';
import { staysInSight } from './groups.js';
import { Plots } from './plots.js';
import { powerPills, showPower } from './power.js';
import { get } from './request.js';
import { showTimeline } from './timeline.js';

const LONGEST_SPAN_MS = 300_000;
const PLOTS_AT_FIRST = 6;
/** More chips than this share one pill while they are ready. */
const MAX_CHIP_PILLS = 2;

/** What is in trouble, then what can move, then the file's order. What is not fitted comes last. */
function firstPlots({ channels, latches }: BoardView): Set<string> {
  const rank = (channel: ChannelView): number => {
    const { name, trimMin, reading } = channel;
    if (reading?.reason === NOT_FITTED) return 3;
    const latched = latches.some((latch) => latch.name === name);
    return latched || staysInSight(channel) ? 0 : trimMin ? 1 : 2;
  };
  const ranked = channels.toSorted((a, b) => rank(a) - rank(b));
  return new Set(ranked.slice(0, PLOTS_AT_FIRST).map(({ name }) => name));
}

function showFacts(view: BoardView): void {
  const { device, version, boot, uptimeMs, chips } = view;
  const ready = chips.length > MAX_CHIP_PILLS ? chips.filter(({ state }) => state === 'ready') : [];
  const facts = [device];
  if (version) facts.push(`firmware ${version}`);
  if (uptimeMs !== undefined) {
    facts.push(`boot ${boot}, up ${uptime(uptimeMs).replace(/\.\d{3}/, '')}`);
  }
  fill(
    byId('facts'),
    ...(device.startsWith('sim:') ? [pill('note', 'simulated')] : []),
    ...facts.map((text) => element('span', 'dim', text)),
    ...(ready.length > 0 ? [pill('ok', `${plural(ready.length, 'chip')} ready`)] : []),
    ...chips
      .filter((chip) => !ready.includes(chip))
      .map(({ name, address, state }) =>
        pill(toneOfChip(state), `${name} ${hexByte(address)} ${state}`),
      ),
    ...powerPills(view),
    ...(view.unchecked ? [element('span', 'dim', view.unchecked)] : []),
  );
  byId('problem').hidden = !view.problem;
  fill(byId('problem'), view.problem ?? '');
  byId('attention').hidden = view.troubles.length === 0;
  fill(byId('troubles'), troubleList(view.troubles));
}

export class BoardPage {
  private readonly path: string;
  private readonly plots = new Plots();
  private readonly controls: Controls;
  private table: ChannelTable | undefined;
  private view: BoardView | undefined;
  /** The server's clock less the browser's steady one, so that time goes on without the server. */
  private clockOffsetMs = 0;
  private plotted = new Set<string>();
  private frames: Frame[] = [];
  private entries: Entry[] = [];
  /** The entry that the user picked. Without one, the fault view follows the newest. */
  private pickedId: number | undefined;
  /** The revision and the entry that the fault view is up to date with. */
  private faultKey = '';
  private closed = false;

  constructor(index: number, refreshSoon: () => void) {
    this.path = `/api/boards/${index}`;
    this.controls = new Controls(this.path);
    const pick = (id: number | undefined): void => {
      this.pickedId = id;
      refreshSoon();
    };
    byId('timeline').onclick = ({ target }) => {
      if (!(target instanceof HTMLButtonElement)) return;
      pick(Number(target.value));
      byId('fault-card').scrollIntoView({ block: 'nearest' });
    };
    byId('newest').onclick = () => pick(undefined);
    byId('faults-only').onchange = () => showTimeline(this.entries, this.chosen());
    byId('span').onchange = () => this.drawPlots();
  }

  async refresh(): Promise<void> {
    const frame = this.frames.at(-1)?.number ?? -1;
    const view = await get<BoardView>(
      `${this.path}?frame=${frame}&revision=${this.view?.revision ?? -1}`,
    );
    if (!view || this.closed) return;
    this.clockOffsetMs = view.nowMs - performance.now();
    this.show(view);

    const chosen = this.chosen();
    const id = chosen?.id;
    const key = `${view.revision} ${id}`;
    byId('newest').hidden = id === undefined || id !== this.pickedId;
    if (key === this.faultKey) return;
    showTimeline(this.entries, chosen);
    const fault = id === undefined ? id : await get<FaultView>(`${this.path}/faults/${id}`);
    if (this.closed) return;
    showFault(fault);
    this.faultKey = key;
  }

  /** Takes every live value off the page; the plots and the timeline are history, and stay. */
  showLost(board: BoardSummary): void {
    const { fingerprint, revision = -1, channels = [] } = this.view ?? {};
    this.show({
      ...board,
      fingerprint,
      revision,
      nowMs: performance.now() + this.clockOffsetMs,
      channels: channels.map((channel) => ({ ...channel, reading: undefined })),
      ...{ frames: [], chips: [], latches: [], steps: [], runs: [], inputs: [], outputs: [] },
    });
  }

  close(): void {
    this.closed = true;
    this.plots.keepOnly(new Set());
    showFault(undefined);
    for (const id of ['channel-rows', 'timeline', 'facts']) byId(id).replaceChildren();
    for (const id of ['problem', 'attention', 'power']) byId(id).hidden = true;
    for (const id of ['filter', 'only']) byId<HTMLInputElement>(id).value = '';
  }

  private chosen(): Entry | undefined {
    const picked = this.entries.find(({ id }) => id === this.pickedId);
    return picked ?? this.entries.findLast(({ id, incident }) => id === incident);
  }

  private show(view: BoardView): void {
    if (!this.table || view.fingerprint !== this.view?.fingerprint) {
      this.frames = [];
      this.plots.keepOnly(new Set());
      this.plotted = firstPlots(view);
      this.table = new ChannelTable(view.channels, this.plotted, () => this.drawPlots());
    }
    this.view = view;
    this.entries = view.entries ?? this.entries;
    this.frames = [...this.frames, ...view.frames].filter(
      ({ atMs }) => view.nowMs - atMs <= LONGEST_SPAN_MS,
    );
    showFacts(view);
    showPower(view);
    this.table.show(view.channels);
    this.controls.show(view);
    this.drawPlots();
  }

  private drawPlots(): void {
    if (this.view) this.plots.show(this.view, this.plotted, this.frames, this.entries);
  }
}
