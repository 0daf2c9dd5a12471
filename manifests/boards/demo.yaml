# yaml-language-server: $schema=../board.schema.json
# An FPGA card with a 12 V input. u1 watches the FPGA's own supplies, u2 the rest of the card.
name: demo
period: 10 ms

buses:
  main: { sda: 21, scl: 22, speed: 400 kHz }

chips:
  u1: { bus: main, address: 0x60, writeProtectPin: 4 }
  u2: { bus: main, address: 0x61, writeProtectPin: 4 }

rails:
  core:
    chip: u1
    input: VMON1
    nominal: 1.0 V
    under: 5 %
    over: 5 %
    trim:
      min: 0.92 V
      max: 1.08 V
      codes: { 0x10: 0.92 V, 0x11: 0.95 V, 0x12: 0.98 V, 0x13: 1.0 V, 0x14: 1.05 V }
    trips: { under: 7 %, over: 7 % }
  serdes:
    chip: u1
    input: VMON2
    nominal: 1.2 V
    under: 5 %
    warnUnder: 3 %
    warnOver: 3 %
    over: 5 %
  aux: { chip: u1, input: VMON3, nominal: 1.8 V, under: 5 %, over: 5 % }
  io_2v5: { chip: u1, input: VMON5, nominal: 2.5 V, under: 5 %, over: 5 % }
  io_3v3: { chip: u1, input: VMON6, nominal: 3.3 V, under: 5 %, over: 5 % }
  12V: { chip: u1, input: HVMON, nominal: 12 V, under: 10.8 V, warnUnder: 11.4 V, over: 13 V }
  ddr:
    chip: u2
    input: VMON1
    nominal: 1.5 V
    under: 5 %
    over: 5 %
    trim: { min: 1.42 V, max: 1.58 V }
    trips: { under: 7 %, over: 7 % }
  ddr_vtt: { chip: u2, input: VMON2, nominal: 0.75 V, under: 6 %, over: 6 % }
  phy: { chip: u2, input: VMON3, nominal: 1.1 V, under: 5 %, over: 5 % }
  5V: { chip: u2, input: VMON5, nominal: 5 V, under: 5 %, over: 5 % }
  fan: { chip: u2, input: VMON6, nominal: 12 V, divider: 4, under: 15 %, over: 15 % }
  3V3_AUX: { chip: u2, input: VCCA, nominal: 3.3 V, under: 3.0 V, over: 3.6 V }

currents:
  input: { chip: u1, input: HIMON, shunt: 5 mOhm, nominal: 2.5 A, warnOver: 5 A, over: 6 A }
  core_load: { chip: u1, input: IMON1, shunt: 1 mOhm, nominal: 9 A, over: 16 A }
  ddr_load: { chip: u2, input: IMON1, shunt: 5 mOhm, nominal: 1.5 A, over: 3.5 A }

temperatures:
  fpga: { chip: u1, input: TMON1, warnOver: 85 C, over: 95 C }
  regulator: { chip: u1, input: TMON2, over: 110 C }
  memory: { chip: u2, input: TMON1, over: 85 C }
  ambient: { chip: u2, input: TMONINT, under: -10 C, over: 70 C }
