# A core rail from a PMBus regulator. The app sets the regulator up before its step, and feeds its
# output current to a channel that can cut the board.
name: regulator
mcu: esp32-c3
period: 10 ms
app: { file: app.ts, budget: 10 ms, simulate: parts.mjs }

buses:
  main: { sda: 5, scl: 4, speed: 400 kHz }
chips:
  u1: { address: 0x60 }

rails:
  12V: { input: HVMON, nominal: 12 V, under: 10.8 V }
  core: { input: VMON1, nominal: 0.85 V, tolerance: 5 %, onFault: power-down }
currents:
  core_load:
    { input: app, period: 100 ms, over: 80 A, onFault: power-down, onUnreadable: power-down }

inputs:
  regulator_ready: { input: app }
outputs:
  core_en: { output: HVOUT1, route: true }

sequence:
  supply: 12V
  steps:
    - { inputs: [regulator_ready], deadline: 1 s }
    - { output: core_en, rails: [core] }
