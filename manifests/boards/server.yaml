# yaml-language-server: $schema=../board.schema.json
# A server with one AMD SP3 processor: a standby domain, and a main one that shakes hands with it.
#
# From Oxide Computer's Gimlet: the groups of rails, the handshake and its pauses (A1Block.bsv and
# A0Block.bsv in oxidecomputer/quartz), and most names (app/gimlet in oxidecomputer/hubris). Gimlet
# itself has no L-ASC10. The limits, the deadlines, the pins, core_en and each voltage that its name
# does not give are ours. docs/board-file.md lists what this file cannot say.
name: server
period: 20 ms

buses:
  main: { sda: 21, scl: 22 }

chips:
  u1: { address: 0x60, writeProtectPin: 4, description: The input and standby }
  u2: { address: 0x61, writeProtectPin: 4, description: Group B1 and the processor }
  u3: { address: 0x62, writeProtectPin: 4, description: Group B2 }

rails:
  V54_HS_OUTPUT:
    chip: u1
    input: VMON9
    nominal: 54 V
    divider: { top: 100k, bottom: 4k99 }
    under: 40 V
    over: 60 V
  V12_SYS_A2: { chip: u1, input: HVMON, nominal: 12 V, tolerance: ±8 % }

  V3P3_S5: &rail { chip: u1, input: VMON5, nominal: 3.3 V, tolerance: ±5 %, onFault: power-down }
  V1P5_RTC: { <<: *rail, input: VMON1, nominal: 1.5 V }
  V0P9_S5: { <<: *rail, input: VMON2, nominal: 0.9 V }
  V1P8_S5: { <<: *rail, input: VMON3, nominal: 1.8 V }

  VPP_ABCD: { <<: *rail, chip: u2, input: VMON5, nominal: 2.5 V }
  VPP_EFGH: { <<: *rail, chip: u2, input: VMON6, nominal: 2.5 V }
  V3P3_SYS_A0: { <<: *rail, chip: u2, input: VMON7, nominal: 3.3 V }
  V1P8_SP3: { <<: *rail, chip: u2, input: VMON3, nominal: 1.8 V }

  VDD_MEM_ABCD: { <<: *rail, chip: u3, input: VMON1, nominal: 1.2 V, trips: { over: 10 % } }
  VDD_MEM_EFGH: { <<: *rail, chip: u3, input: VMON2, nominal: 1.2 V, trips: { over: 10 % } }
  VTT_AB: { <<: *rail, chip: u3, input: VMON3, nominal: 0.6 V }
  VTT_CD: { <<: *rail, chip: u3, input: VMON4, nominal: 0.6 V }
  VTT_EF: { <<: *rail, chip: u3, input: VMON5, nominal: 0.6 V }
  VTT_GH: { <<: *rail, chip: u3, input: VMON6, nominal: 0.6 V }

  # The processor sets these two itself, so their limits span all that it may ask for.
  VDD_VCORE: &processor
    chip: u2
    input: VMON1
    nominal: 1.0 V
    under: 0.5 V
    over: 1.55 V
    onFault: power-down
  VDDCR_SOC: { <<: *processor, input: VMON2 }

spreads:
  # The memory's supply must not get ahead of its word-line supply.
  MEM_OVER_VPP_ABCD:
    between: [VDD_MEM_ABCD, VPP_ABCD]
    over: 200 mV
    onFault: &stop { action: power-down, domain: a0 }
  MEM_OVER_VPP_EFGH: { between: [VDD_MEM_EFGH, VPP_EFGH], over: 200 mV, onFault: *stop }

temperatures:
  inlet:
    chip: u1
    input: TMON1
    warnOver: 55 C
    over: 70 C
    onFault: *stop

inputs:
  SLP_S3_L: { chip: u1, input: GPIO5, simulate: { follows: V1P8_S5 } }
  SLP_S5_L: { chip: u1, input: GPIO6, simulate: { follows: V1P8_S5 } }
  PWROK: { chip: u2, input: GPIO5, simulate: { follows: VDD_VCORE } }
  RESET_L: { chip: u2, input: GPIO6, simulate: { follows: VDD_VCORE } }
  THERMTRIP_L:
    description: Needs a pull-up to an always-on rail, or it would hold a0 off
    pin: 35
    activeLow: true
    onFault: *stop

outputs:
  v3p3_s5_en: { chip: u1, output: HVOUT1, route: true }
  v1p5_rtc_en: { chip: u1, output: HVOUT2, route: true }
  v0p9_s5_en: { chip: u1, output: HVOUT3, route: true }
  v1p8_s5_en: { chip: u1, output: HVOUT4, route: true }
  RSMRST_L: { chip: u1, output: GPIO2, route: true }
  vpp_en: { chip: u2, output: HVOUT1, route: true }
  v3p3_sys_en: { chip: u2, output: HVOUT2, route: true }
  v1p8_sp3_en: { chip: u2, output: HVOUT3, route: true }
  core_en: { chip: u2, output: HVOUT4, route: true }
  PWR_GOOD: { chip: u2, output: GPIO2, route: true }
  mem_en: { chip: u3, output: HVOUT1, route: true }
  vtt_en: { chip: u3, output: HVOUT2, route: true }

domains:
  a1:
    description: The processor's standby rails
    supply: V12_SYS_A2
    steps:
      - output: [v3p3_s5_en, v1p5_rtc_en, v0p9_s5_en, v1p8_s5_en]
        rails: [V3P3_S5, V1P5_RTC, V0P9_S5, V1P8_S5]
        delay: 200 ms
      - { output: RSMRST_L }
  a0:
    description: The processor and its memory
    needs: a1
    steps:
      - { inputs: [SLP_S3_L, SLP_S5_L], deadline: 1 s }
      - output: [vpp_en, v3p3_sys_en, v1p8_sp3_en]
        rails: [VPP_ABCD, VPP_EFGH, V3P3_SYS_A0, V1P8_SP3]
      - output: [mem_en, vtt_en]
        rails: [VDD_MEM_ABCD, VDD_MEM_EFGH, VTT_AB, VTT_CD, VTT_EF, VTT_GH]
      - { output: core_en, rails: [VDD_VCORE, VDDCR_SOC], delay: 1 ms }
      - { output: PWR_GOOD, inputs: PWROK, deadline: 1 s, offDelay: 2 ms }
      - { inputs: RESET_L, deadline: 1 s }
