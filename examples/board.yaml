# The board that board.test.mjs tests.
name: example
buses:
  main: { sda: 21, scl: 22, speed: 400 kHz }
chips:
  u1: { bus: main, address: 0x60, writeProtectPin: 4 }
rails:
  core:
    chip: u1
    input: VMON1
    nominal: 1.0 V
    under: 5 %
    over: 5 %
    trim: { min: 0.92 V, max: 1.08 V }
    trips: { under: 7 %, over: 7 % }
temperatures:
  asic:
    chip: u1
    input: TMON1
    over: 95 C
    onFault: { action: output, output: fan, state: on }
outputs:
  fan: { pin: 23 }
