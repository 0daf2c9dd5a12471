# A processor that waits for its power button once its standby rail is up. The app presses it.
name: button
period: 10 ms
app: { file: app.ts, budget: 10 ms }

buses:
  main: { sda: 21, scl: 22, speed: 400 kHz }
chips:
  u1: { address: 0x60 }

rails:
  12V: { input: HVMON, nominal: 12 V, under: 10.8 V }
  standby: { input: VMON5, nominal: 3.3 V, tolerance: 5 %, onFault: power-down }

inputs:
  awake: { pin: 34, description: SLP_S5# from the processor }
  app_runs:
    input: app
    description: Unknown once the app has stopped, which lets go of the button until clear
    onUnreadable: { action: output, output: button, state: off }
outputs:
  standby_en: { output: HVOUT1, route: true }
  button: { pin: 23, activeLow: true, description: PWRBTN# to the processor }

sequence:
  supply: 12V
  steps:
    - { output: standby_en, rails: [standby], delay: 20 ms }
