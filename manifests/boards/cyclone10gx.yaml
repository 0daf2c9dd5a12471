# yaml-language-server: $schema=../board.schema.json
# An FPGA card: three groups of rails, a push button, and a limit between two rails.
#
# From Intel's Cyclone 10 GX Core Fabric and General Purpose I/Os Handbook (683775, section 10.7):
# the three groups, the rule that a group falls to a tenth of its voltage before the one below it
# is switched off, and the 1.92 V that group 3 may be above group 2. The voltages, limits, times
# and pins are ours. No such card has been built.
name: cyclone10gx

buses:
  main: { sda: 21, scl: 22 }

chips:
  u1: { address: 0x60, writeProtectPin: 4 }
  u2: { address: 0x61, writeProtectPin: 4 }

rails:
  VIN: { chip: u1, input: HVMON, nominal: 12 V, under: 10.8 V, over: 13 V }
  VCC:
    description: Group 1, the core
    chip: u1
    input: VMON1
    nominal: 0.9 V
    tolerance: ±30 mV
    trips: { under: 7 %, over: 7 % }
    onFault: power-down
  VCCR_GXB:
    description: Group 1, the transceivers
    chip: u1
    input: VMON2
    nominal: 0.95 V
    tolerance: ±3 %
    onFault: power-down
  VCCPT:
    description: Group 2
    chip: u1
    input: VMON3
    nominal: 1.8 V
    tolerance: ±5 %
    offBelow: 10 %
    onFault: power-down
  VCCIO_3V:
    description: Group 3, the 3 V bank
    chip: u1
    input: VMON5
    nominal: 3.0 V
    tolerance: ±5 %
    offBelow: 10 %
    onFault: power-down
  VCCIO_DDR:
    description: Group 3, the memory banks
    chip: u2
    input: VMON1
    nominal: 1.35 V
    tolerance: ±5 %
    offBelow: 10 %
    onFault: power-down

spreads:
  IO_OVER_PT: { between: [VCCIO_3V, VCCPT], over: 1.92 V, onFault: power-down }

inputs:
  button: { pin: 34, activeLow: true, debounce: 20 ms }
  PG_MGT:
    description: Power good, from the transceivers' regulator
    chip: u2
    input: GPIO5
    simulate: { follows: VCCR_GXB }

outputs:
  en_vcc: { chip: u1, output: HVOUT1, route: true }
  en_gxb: { chip: u1, output: HVOUT2, route: true }
  en_pt: { chip: u1, output: HVOUT3, route: true }
  en_io: { chip: u1, output: HVOUT4, route: true }
  en_ddr: { chip: u1, output: GPIO2, route: true }
  nconfig: { chip: u2, output: GPIO2, route: true, description: High lets the FPGA configure }

sequence:
  supply: VIN
  button: button
  steps:
    - { output: [en_vcc, en_gxb], rails: [VCC, VCCR_GXB], inputs: PG_MGT }
    - { output: en_pt, rails: VCCPT }
    - { output: [en_io, en_ddr], rails: [VCCIO_3V, VCCIO_DDR], offDeadline: 1 s }
    - { delay: 10 ms }
    - { output: nconfig }
