# A four-wire fan on pin 27 that follows two temperatures. Pull its PWM line up on the board, so that it
# also runs at full speed while the ESP32 is in reset.
name: fan
period: 100 ms
app: { file: app.ts, budget: 10 ms }

buses:
  main: { sda: 21, scl: 22, speed: 400 kHz }
chips:
  u1: { address: 0x60 }

rails:
  12V: { input: HVMON, nominal: 12 V, tolerance: 8 % }
temperatures:
  asic: { input: TMON1, warnOver: 90 C, over: 105 C }
  inlet: { input: TMONINT, over: 70 C }
