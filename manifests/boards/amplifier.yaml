# yaml-language-server: $schema=../board.schema.json
# An RF power amplifier with a depletion-mode GaN transistor. With no gate bias the transistor
# conducts fully, so the drain must never be charged unless the gate is up. The signal is let in only
# once the transistor draws its bias current.
#
# The gate's supply is negative, and reaches the chip through an inverting amplifier. A reset of the
# chip drops both enables at once, and no firmware can order that: the gate's capacitors have to hold
# it up for longer than the drain takes to fall. `check --faults` shows whether the `decay` times do.
# The voltages, limits, times and pins are ours. No such board has been built.
name: amplifier

buses:
  main: { sda: 21, scl: 22 }

chips:
  u1: { address: 0x60, writeProtectPin: 4 }

rails:
  vin:
    input: VMON6
    nominal: 32 V
    divider: { top: 49k9, bottom: 4k99 }
    under: 29 V
    over: 36 V
    onFault: power-down
  gate:
    description: Through an amplifier with a gain of -1/2
    input: VMON1
    scale: [[0 V, 0 V], [1 V, -2 V]]
    nominal: -2.7 V
    under: -2.2 V
    over: -3.5 V
    trips: { under: -2.1 V, over: -3.6 V }
    onFault: power-down
    simulate: { ramp: 5 ms, decay: 400 ms }
  drain:
    description: Behind a switch that discharges it when off
    input: VMON5
    nominal: 28 V
    divider: { top: 49k9, bottom: 4k99 }
    tolerance: ±10 %
    offBelow: 1 V
    requires: gate
    onFault: power-down
    simulate: { ramp: 10 ms, decay: 40 ms }

currents:
  bias:
    input: IMON1
    shunt: 20 mOhm
    rail: drain
    under: 100 mA
    over: 3 A
    onFault: power-down
    simulate: { load: 1 A }

temperatures:
  flange:
    input: TMON1
    over: 100 C
    hysteresis: 20 C
    onFault: { action: power-down, retries: 3, retryDelay: 2 s }

outputs:
  gate_en: { output: HVOUT1, route: true }
  drain_en: { output: HVOUT2, route: true }
  rf_en: { output: HVOUT3, route: true, description: Lets the signal reach the transistor }

sequence:
  supply: vin
  steps:
    - { output: gate_en, rails: gate, offDeadline: 500 ms }
    - { output: drain_en, rails: drain, currents: bias, offDeadline: 200 ms }
    - { output: rf_en }
