# yaml-language-server: $schema=../board.schema.json
# An ATCA module with two FPGAs, of which the second is optional. Most of its regulators show only a
# power-good, and the loss of any one stops the module.
#
# From the Apollo Command Module (github.com/apollo-lhc/cm_mcu). The revision 2 tables in
# common/power_ctl.c give the ten enables, their five levels and the ten power-goods, with none for
# VCCAUX. That file also has the blade's enable and "ok" signals, and the stop in reverse order.
# The module itself has no L-ASC10. The measured channels, the limits, the times and the pins are ours.
# Two things differ from it: blade_ok falls first in a stop, where the module drops it last; and a
# stop pauses at each level, where the module waits for that level's power-goods to fall.
name: atca-module

buses:
  main: { sda: 21, scl: 22 }

chips:
  u1: { address: 0x60, writeProtectPin: 4 }
  u2: { address: 0x61, writeProtectPin: 16, fitted: f2_present }

rails:
  vin: { chip: u1, input: HVMON, nominal: 12 V, under: 10.8 V, over: 13 V, onFault: power-down }
  f1_aux: &aux
    chip: u1
    input: VMON1
    nominal: 1.8 V
    tolerance: ±5 %
    trips: { under: 7 %, over: 7 % }
    enable: f1_aux_en
    onFault: power-down
  f2_aux: { <<: *aux, chip: u2, enable: f2_aux_en }

currents:
  f1_load: &load
    description: From the core regulator's current monitor pin
    chip: u1
    input: VMON7
    scale: [[0.5 V, 0 A], [1.5 V, 100 A]]
    over: 120 A
    onFault: power-down
    simulate: { load: 60 A, output: f1_int_en }
  f2_load: { <<: *load, chip: u2, simulate: { load: 60 A, output: f2_int_en } }

temperatures:
  f1_die: &die
    chip: u1
    input: TMON1
    warnOver: 85 C
    onWarning: { action: output, output: more_air, state: on }
    over: 100 C
    onFault: power-down
  f2_die: { <<: *die, chip: u2 }

inputs:
  blade_en: { pin: 34, description: The blade asks for power }
  f2_present: { pin: 35, activeLow: true, debounce: 20 ms }
  f1_int_a_good: &good
    chip: u1
    input: GPIO4
    route: true
    onLost: power-down
    onUnreadable: power-down
  f1_int_b_good: { <<: *good, input: GPIO5 }
  1v8_good: { <<: *good, input: GPIO6 }
  3v3_good: { <<: *good, input: GPIO8 }
  f1_avcc_good: { <<: *good, input: GPIO9 }
  f1_avtt_good: { <<: *good, input: GPIO10 }
  f2_int_a_good: { <<: *good, chip: u2, input: GPIO4 }
  f2_int_b_good: { <<: *good, chip: u2, input: GPIO5 }
  f2_avcc_good: { <<: *good, chip: u2, input: GPIO9 }
  f2_avtt_good: { <<: *good, chip: u2, input: GPIO10 }

outputs:
  f1_int_en: { chip: u1, output: HVOUT1, route: true }
  f1_aux_en: { chip: u1, output: HVOUT2, route: true }
  f1_avcc_en: { chip: u1, output: HVOUT3, route: true }
  f1_avtt_en: { chip: u1, output: HVOUT4, route: true }
  1v8_en: { chip: u1, output: GPIO2, route: true }
  3v3_en: { chip: u1, output: GPIO3, route: true }
  f2_int_en: { chip: u2, output: HVOUT1, route: true }
  f2_aux_en: { chip: u2, output: HVOUT2, route: true }
  f2_avcc_en: { chip: u2, output: HVOUT3, route: true }
  f2_avtt_en: { chip: u2, output: HVOUT4, route: true }
  blade_ok: { pin: 23, description: Tells the blade that all is up }
  more_air: { pin: 32, description: Asks the shelf for more cooling }

sequence:
  supply: vin
  control: blade_en
  steps:
    - output: [f1_int_en, f2_int_en]
      inputs: [f1_int_a_good, f1_int_b_good, f2_int_a_good, f2_int_b_good]
    - { output: [1v8_en, 3v3_en], inputs: [1v8_good, 3v3_good], offDelay: 10 ms }
    - { output: [f1_aux_en, f2_aux_en], rails: [f1_aux, f2_aux] }
    - { output: [f1_avcc_en, f2_avcc_en], inputs: [f1_avcc_good, f2_avcc_good], offDelay: 10 ms }
    - { output: [f1_avtt_en, f2_avtt_en], inputs: [f1_avtt_good, f2_avtt_good], offDelay: 10 ms }
    - { output: blade_ok }
