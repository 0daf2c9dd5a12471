# A Railkeeper board file. Every quantity carries its unit.
# Check it with "railkeeper check", and try it with "railkeeper sim".
name: my-board
mcu: esp32 # or esp32-s3, esp32-c3
period: 10 ms # how often each voltage and current is read; 0 ms: back to back

# One or two I2C buses, by ESP32 pin.
buses:
  main: { sda: 21, scl: 22, speed: 400 kHz } # if the FPGA is a master too, add grant: { pin: 35 }

# Up to eight L-ASC10 chips, by 7-bit address.
chips:
  u1:
    bus: main
    address: 0x60
    # writeProtectPin: 4 # the ESP32 pin that drives the chip's GPIO1

# Use the schematic's names. Inputs: VMON1-9 (below 5.9 V), HVMON (below 13.2 V), VCCA.
rails:
  core:
    description: U14, sheet 7
    chip: u1
    input: VMON1
    nominal: 1.0 V
    under: 5 % # a percentage follows the setpoint; a voltage stays put
    over: 5 % # or a level, 1.05 V, or a distance, +50 mV
    # trim: { min: 0.92 V, max: 1.08 V } # allows VID and margining, on VMON1-4
    # trips: { under: 7 %, over: 7 % } # sets the chip's own comparators
  3V3: { chip: u1, input: VMON5, nominal: 3.3 V, tolerance: ±5 %, warnUnder: 3 % }
  12V: { chip: u1, input: HVMON, nominal: 12 V, under: 10.8 V, over: 13 V }

# Inputs: IMON1, HIMON.
currents:
  input: { chip: u1, input: HIMON, shunt: 5 mOhm, over: 6 A }

# Inputs: TMON1, TMON2, TMONINT.
temperatures:
  ambient: { chip: u1, input: TMONINT, warnOver: 60 C, over: 70 C }

# To switch the board on and off, name its enables and put them in order.
# A channel can then protect the board with "onFault: power-down".
# outputs:
#   core_en: { chip: u1, output: HVOUT1, route: true }
#   io_en: { chip: u1, output: HVOUT2, route: true }
#   reset_n: { chip: u1, output: GPIO2, route: true }
# inputs:
#   button: { pin: 34, activeLow: true, debounce: 20 ms }
#   overheated: { chip: u1, input: GPIO5, onFault: power-down }
# spreads:
#   io_over_core: { between: [3V3, core], over: 2.6 V, onFault: power-down }
# sequence: # for standby and main power, write "domains" with one of these under each name
#   supply: 12V # unplugging the board is then no fault
#   button: button
#   steps:
#     - { output: core_en, rails: [core], deadline: 100 ms }
#     - { output: io_en, rails: [3V3], delay: 10 ms }
#     - { output: reset_n }
