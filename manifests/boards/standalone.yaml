# yaml-language-server: $schema=../board.schema.json
# A board that powers itself up and protects itself, with no host attached.
name: standalone
period: 10 ms

buses:
  main: { sda: 21, scl: 22, speed: 400 kHz }

chips:
  u1:
    address: 0x60
    writeProtectPin: 4
    currentAveraging: 4 ms
    settings:
      TRIM: { rate: 860 us }
      TMON1: { diode: beta-compensated, ideality: 1.008, averaging: 8 }
      HVOUT1: { drive: open-drain }
      HVOUT2: { drive: charge-pump, voltage: 10 V, sourceCurrent: 25 uA, sinkCurrent: 3 mA }
  # This chip's EEPROM holds the serial number, so it keeps no fault log.
  u2: { address: 0x61, writeProtectPin: 4, memory: tags }

rails:
  12V: { chip: u1, input: HVMON, nominal: 12 V, under: 10.8 V, over: 13 V }
  core:
    chip: u1
    input: VMON1
    nominal: 1.0 V
    under: 5 %
    over: 5 %
    trim:
      min: 0.92 V
      max: 1.08 V
      codeRange: { last: 0x10, base: 0.92 V, step: 10 mV }
    trips: { under: 7 %, over: 7 % }
    onFault: { action: power-down, retries: 2, retryDelay: 500 ms }
  aux:
    chip: u1
    input: VMON2
    nominal: 1.8 V
    under: 5 %
    over: 5 %
    trips: { under: 8 %, over: 8 % }
    onFault: power-down
  io: { chip: u2, input: VMON5, nominal: 3.3 V, under: 5 %, over: 5 %, onFault: power-down }
  ddr: { chip: u2, input: VMON1, nominal: 1.5 V, under: 5 %, over: 5 % }

currents:
  input:
    chip: u1
    input: HIMON
    shunt: 5 mOhm
    nominal: 2.5 A
    over: 6 A
    trips: { over: 8 A, fast: 20 A }
    onFault: { action: power-down, retries: 1, retryDelay: 2 s }

temperatures:
  asic:
    chip: u1
    input: TMON1
    warnOver: 85 C
    over: 95 C
    onFault: { action: vid, rail: core, voltage: 0.94 V }
    onUnreadable: { action: output, output: fan, state: on, after: 2 s }
  ambient:
    chip: u2
    input: TMONINT
    over: 60 C
    onFault: { action: output, output: fan, state: on }

outputs:
  core_en: { chip: u1, output: HVOUT1, route: true }
  aux_en: { chip: u1, output: HVOUT2, route: true }
  io_en: { chip: u2, output: GPIO2, route: true }
  fan: { pin: 23 }

sequence:
  retries: 1
  retryDelay: 500 ms
  steps:
    - { output: core_en, rails: core, deadline: 100 ms, delay: 5 ms }
    - { output: aux_en, rails: aux, deadline: 100 ms }
    - { output: io_en, rails: [io, ddr], deadline: 100 ms }
