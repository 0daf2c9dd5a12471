/** The journal and the harvester on simulated chips. With no scan, a day takes a few seconds. */
import { openChips } from '../../firmware/asc/open.js';
import { readStatus } from '../../firmware/asc/status.js';
import { createHarvester } from '../../firmware/faults/harvester.js';
import { createJournal } from '../../firmware/journal/journal.js';
import { WHEN_WOKEN, createScheduler } from '../../firmware/scheduler/scheduler.js';
import { createSimulation, type Simulation } from '../../hal/sim/index.js';
import type { Board } from '../../tools/board/board.js';
import { JournalBench } from './bench.js';

export class ChipBench extends JournalBench {
  readonly sim: Simulation;
  /** Makes the user byte of each record. */
  userByte = (): number => 0;
  private pollChips = (): void => {};

  constructor(board: Board) {
    super();
    this.sim = createSimulation(board, { keepOutput: false });
    this.wear = this.sim.flash.wear;
    this.sim.boot((hal) => {
      const scheduler = createScheduler(hal);
      const chips = openChips(hal, board.tables, () => {});
      for (const chip of chips) Object.assign(chip, { online: true, usable: true, state: 'ready' });
      this.journal = createJournal({
        storage: hal,
        scheduler,
        railLimit: 10 * chips.length,
        kindLimit: 32,
        bootEvent: () => ({ kind: 'boot' }),
        onMounted: () => scheduler.tasks.forEach((task) => scheduler.wake(task)),
        onLine() {},
      });
      const harvester = createHarvester({ chips, storage: hal, journal: this.journal, scheduler });
      function step(): number {
        for (const chip of chips) harvester.noteStatus(chip, readStatus(chip));
        return WHEN_WOKEN;
      }
      const poll = scheduler.add({ name: 'poll', priority: 0, deadlineUs: 0, step });
      this.pollChips = () => scheduler.wake(poll);
      scheduler.start((_, error) => this.thrown.push(error));
    });
    this.run(100);
  }

  override get uptimeMs(): number {
    return this.sim.nowUs / 1000;
  }

  // The constructor of the plain bench calls these two before there is a simulation.
  override boot(): void {
    this.sim?.restart();
  }

  override run(ms: number): void {
    this.sim?.run(ms);
    if (this.thrown.length > 0) throw this.thrown[0];
  }

  /** The FPGA logs each fall. A chip whose log is full ignores that, and its status stays as it is. */
  override fall(name: string, millivolts: number): void {
    super.fall(name, millivolts);
    if (this.sim.chips.every((chip) => chip.memory.full)) return;
    this.sim.triggerFault(this.userByte());
    this.sim.after(20, () => this.pollChips());
  }
}
