# yaml-language-server: $schema=../board.schema.json
# A switch ASIC on an ESP32-S3: two domains, a fast core rail with VID codes, a clock and two resets.
#
# From Oxide Computer's Sidecar: the order of the rails, the clock and the resets, and the pauses
# between them (Tofino2Sequencer.bsv in oxidecomputer/quartz), and the VID table (Tofino2Vid in
# oxidecomputer/hubris). Sidecar itself has no L-ASC10. The other voltages, the limits, the shunt
# and the pins are ours.
name: switch-asic
mcu: esp32-s3

buses:
  main: { sda: 8, scl: 9 }

chips:
  u1: { address: 0x60, writeProtectPin: 4 }
  u2: { address: 0x61, writeProtectPin: 4 }

rails:
  V54:
    description: The input, after its hot-swap switch
    chip: u2
    input: VMON5
    nominal: 54 V
    divider: { top: 100k, bottom: 4k99 }
    under: 40 V
    over: 60 V
  V3P3_SYS: { chip: u2, input: VMON7, nominal: 3.3 V, tolerance: ±5 %, onFault: power-down }
  VDD18: &asic { chip: u1, input: VMON2, nominal: 1.8 V, tolerance: ±5 %, onFault: power-down }
  VDDCORE:
    <<: *asic
    input: VMON1
    nominal: 0.847 V
    period: 4 ms
    trips: { under: 8 %, over: 8 % }
    trim:
      min: 0.759 V
      max: 0.922 V
      codes:
        0b1000: 0.759 V
        0b1001: 0.790 V
        0b1010: 0.815 V
        0b1011: 0.831 V
        0b1100: 0.847 V
        0b1101: 0.867 V
        0b1110: 0.893 V
        0b1111: 0.922 V
  VDDPCIE: { <<: *asic, input: VMON3, nominal: 0.75 V }
  VDDT: { <<: *asic, input: VMON4, nominal: 0.9 V }
  VDDA15: { <<: *asic, chip: u2, input: VMON1, nominal: 1.5 V }
  VDDA18: { <<: *asic, chip: u2, input: VMON2, nominal: 1.8 V }

currents:
  I_CORE:
    chip: u1
    input: IMON1
    shunt: 100 uOhm
    over: 550 A
    faultDelay: 5 ms
    onFault: { action: power-down, domain: asic }
    simulate: { load: 300 A, rail: VDDCORE }

temperatures:
  die:
    chip: u1
    input: TMON1
    warnOver: 90 C
    over: 105 C
    onFault: { action: power-down, domain: asic }

inputs:
  vr_hot:
    description: The core regulator is overheating
    pin: 5
    activeLow: true
    pull: up
    onFault: { action: power-down, domain: asic }

outputs:
  sys_en: { chip: u2, output: GPIO2, route: true }
  vdd18_en: { chip: u1, output: HVOUT1, route: true }
  core_en: { chip: u1, output: HVOUT2, route: true }
  pcie_en: { chip: u1, output: HVOUT3, route: true }
  vddt_en: { chip: u1, output: HVOUT4, route: true }
  vdda15_en: { chip: u1, output: GPIO2, route: true }
  vdda18_en: { chip: u1, output: GPIO3, route: true }
  clk_en: { chip: u2, output: HVOUT1, route: true }
  # A reset that is asserted low is an ordinary output: on releases it.
  pwron_rst_l: { chip: u2, output: HVOUT2, route: true }
  pcie_rst_l: { chip: u2, output: HVOUT3, route: true }

domains:
  standby:
    supply: V54
    steps:
      - { output: sys_en, rails: V3P3_SYS }
  asic:
    needs: standby
    retries: 2
    forgiveAfter: 10 min
    steps:
      - { output: vdd18_en, rails: VDD18 }
      - { output: core_en, rails: VDDCORE }
      - { output: pcie_en, rails: VDDPCIE }
      - { output: vddt_en, rails: VDDT }
      - { output: vdda15_en, rails: VDDA15 }
      - { output: vdda18_en, rails: VDDA18 }
      - { output: clk_en, delay: 10 ms }
      - { output: pwron_rst_l, delay: 250 ms }
      - { output: pcie_rst_l }
