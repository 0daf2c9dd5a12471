/** A board with two domains, a switched load, a spread and each kind of input. */
import { compileBoard } from '../../tools/board/compile.js';

export const board = compileBoard(`
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 } }
rails:
  vin: { input: HVMON, nominal: 12 V, under: 10.8 V }
  stby: { input: VMON5, nominal: 3.3 V, under: 5 % }
  core: { input: VMON1, nominal: 1 V, under: 5 %, simulate: { ramp: 10 ms, decay: 100 ms } }
  io: { input: VMON2, nominal: 1.8 V, under: 5 % }
  bias: { input: VMON3, nominal: 1.2 V, under: 5 % }
currents:
  total: { input: HIMON, shunt: 5 mOhm, nominal: 2 A, over: 6 A }
  port:
    input: IMON1
    shunt: 10 mOhm
    nominal: 0.5 A
    over: 2 A
    onFault: { action: output, output: port_en, state: off }
spreads:
  gap: { between: [io, core], over: 1.9 V }
inputs:
  button: { pin: 25, pull: up, activeLow: true }
  run: { pin: 34 }
  ready: { chip: u1, input: GPIO5 }
  core_good: { pin: 39, simulate: { follows: core } }
outputs:
  stby_en: { output: HVOUT1, route: true }
  core_en: { output: HVOUT2, route: true }
  io_en: { output: HVOUT3, route: true }
  port_en: { output: HVOUT4, route: true }
domains:
  standby: { supply: vin, control: run, steps: [{ output: stby_en, rails: stby }] }
  main:
    needs: standby
    button: button
    steps: [{ output: [core_en, io_en], rails: [core, io], inputs: ready }]
`);

/** Their bits in OUTPUT_CONTROL_BLOCK. */
export const [STBY, CORE, IO, PORT] = [0x04, 0x08, 0x10, 0x20];
export const ALL = STBY | CORE | IO | PORT;
