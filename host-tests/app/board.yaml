name: with-app
mcu: esp32
period: 5 ms
app: { file: app.ts, budget: 5 ms }
buses:
  main: { sda: 21, scl: 22, speed: 400 kHz }
chips:
  u1: { address: 0x60, writeProtectPin: 4 }
rails:
  core:
    input: VMON1
    nominal: 1 V
    tolerance: 5 %
    trim: { min: 0.9 V, max: 1.05 V }
    onFault: power-down
inputs:
  turbo: { pin: 34 }
outputs:
  core_en: { output: HVOUT1, route: true }
  led: { pin: 23 }
sequence:
  steps:
    - { output: core_en, rails: [core] }
