/** The ESP32 as a unit in service: its image, the board files that are sent to it, and each of its starts. */
import { withApp } from '../../firmware/app/start.js';
import { boot } from '../../firmware/boot.js';
import { launch } from '../../firmware/launch.js';
import type { Tables } from '../../firmware/protocol/tables.js';
import type { Hal } from '../../hal/hal.js';
import type { FlashFault, FlashOperation } from '../../hal/sim/index.js';
import type { Board } from '../../tools/board/board.js';
import { compileBoard } from '../../tools/board/compile.js';
import { boardText, rewritten } from './draft.js';
import type { Command } from './hooks.js';
import type { Rig } from './rig.js';

/** A board file on its way to the unit. */
export interface Transfer {
  file: Board;
  try: boolean;
  force: boolean;
  /** Its lines: all `whole`, or so `spoilt` that the file must be refused, or `doubtful`. */
  lines: 'whole' | 'spoilt' | 'doubtful';
  /** The flash has failed meanwhile. */
  flashFailed?: boolean;
  /** Its last line, once that has been typed. */
  end?: Command;
  /** Called ahead of the first write after that. */
  onCommit?(): void;
}

export class Unit {
  /** The firmware has chosen its board file, and started on it. */
  launched = false;
  /** How many images have been flashed since the first. */
  uploads = 0;
  transfer: Transfer | undefined;
  private second: Board | undefined;

  constructor(private readonly rig: Rig) {
    rig.sim.boardFlash.onOperation = (operation) => this.tapFlash(operation);
  }

  /** The new board file, or the first one while the unit runs the new. */
  get otherFile(): Board {
    const { newBoard, board, draft } = this.rig;
    return newBoard ? board : (this.second ??= compileBoard(boardText(rewritten(draft))));
  }

  /** From its next boot on, the ESP32 has an image with the other file. */
  reflash(): void {
    this.rig.image = this.otherFile;
    this.uploads++;
  }

  /** Does what `startFirmware` does, and sees which tables that starts. */
  start(hal: Hal): void {
    const { rig } = this;
    let isProbing = false;
    this.launched = false;
    rig.bornUs = rig.nowUs;
    rig.lookSoon();
    for (const check of rig.checks) check.booting?.(hal.resetReason());
    const tapped = rig.taps.around(hal);
    tapped.restart = () => {
      for (const check of rig.sim.alive ? rig.checks : []) check.restarting?.();
      hal.restart!();
    };
    boot(tapped, { ...rig.image, stamp: `${this.uploads}` }, (tables, stored) => {
      if (rig.sim.alive) this.noteLaunch(tables, isProbing);
      launch(tapped, rig.app ? withApp(tables, rig.app.code) : tables, stored);
    });
    isProbing = true;
  }

  private noteLaunch(tables: Tables, late: boolean): void {
    const { rig, second } = this;
    const newBoard = tables.fingerprint === second?.tables.fingerprint ? second : undefined;
    if (late) rig.count('excuse wait for a chip under a new file');
    this.launched = true;
    rig.bornUs = rig.nowUs;
    rig.service.booted();
    if (newBoard !== rig.newBoard) {
      rig.newBoard = newBoard;
      rig.note(`the ESP32 runs the ${newBoard ? 'new' : 'first'} board file`);
      for (const channel of rig.channels) channel.followFile();
      for (const check of rig.checks) check.reflashed?.();
    }
    for (const check of rig.checks) check.launching?.(tables);
  }

  /** The flash of the board files fails with the journal's, but only while a file arrives. */
  private tapFlash({ kind, offset }: FlashOperation): FlashFault | undefined {
    const { rig, transfer } = this;
    rig.service.noteErases();
    if (kind === 'read') return undefined;
    const fault = transfer && rig.taps.spoilFlash?.();
    if (fault) transfer.flashFailed = true;
    if (fault) rig.count(`board flash ${kind} ${fault}`);
    if (fault || kind === 'erase') rig.note(`board flash ${kind} at ${offset}: ${fault ?? 'ok'}`);
    // The last writes put the file in force, and nothing is supervised from them until the restart.
    if (transfer?.end) {
      rig.service.interrupted('handover');
      transfer.onCommit?.();
      transfer.onCommit = undefined;
    }
    return fault;
  }
}
