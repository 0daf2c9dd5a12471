# yaml-language-server: $schema=../board.schema.json
# Eight chips with every input in use, on one bus, read back to back. The benchmarks run on it.
name: eight-chips
period: 0 ms

buses:
  main: { sda: 21, scl: 22, speed: 400 kHz }

chips:
  u1: { address: 0x60, writeProtectPin: 4 }
  u2: { address: 0x61, writeProtectPin: 4 }
  u3: { address: 0x62, writeProtectPin: 4 }
  u4: { address: 0x63, writeProtectPin: 4 }
  u5: { address: 0x64, writeProtectPin: 4 }
  u6: { address: 0x65, writeProtectPin: 4 }
  u7: { address: 0x66, writeProtectPin: 4 }
  u8: { address: 0x67, writeProtectPin: 4 }

rails:
  u1_core: &core
    chip: u1
    input: VMON1
    nominal: 1.0 V
    under: 5 %
    over: 5 %
    trim: { min: 0.92 V, max: 1.08 V }
    trips: { under: 7 %, over: 7 % }
  u1_serdes: &serdes { chip: u1, input: VMON2, nominal: 1.2 V, under: 5 %, over: 5 % }
  u1_ddr: &ddr { chip: u1, input: VMON3, nominal: 1.5 V, under: 5 %, over: 5 % }
  u1_aux: &aux { chip: u1, input: VMON4, nominal: 1.8 V, under: 5 %, over: 5 % }
  u1_vtt: &vtt { chip: u1, input: VMON5, nominal: 0.75 V, under: 5 %, over: 5 % }
  u1_phy: &phy { chip: u1, input: VMON6, nominal: 1.1 V, under: 5 %, over: 5 % }
  u1_2v5: &2v5 { chip: u1, input: VMON7, nominal: 2.5 V, under: 5 %, over: 5 % }
  u1_3v3: &3v3 { chip: u1, input: VMON8, nominal: 3.3 V, under: 5 %, over: 5 % }
  u1_5v: &5v { chip: u1, input: VMON9, nominal: 5 V, under: 5 %, over: 5 % }
  u1_12v: &12v { chip: u1, input: HVMON, nominal: 12 V, under: 5 %, over: 5 % }
  u2_core: { <<: *core, chip: u2 }
  u2_serdes: { <<: *serdes, chip: u2 }
  u2_ddr: { <<: *ddr, chip: u2 }
  u2_aux: { <<: *aux, chip: u2 }
  u2_vtt: { <<: *vtt, chip: u2 }
  u2_phy: { <<: *phy, chip: u2 }
  u2_2v5: { <<: *2v5, chip: u2 }
  u2_3v3: { <<: *3v3, chip: u2 }
  u2_5v: { <<: *5v, chip: u2 }
  u2_12v: { <<: *12v, chip: u2 }
  u3_core: { <<: *core, chip: u3 }
  u3_serdes: { <<: *serdes, chip: u3 }
  u3_ddr: { <<: *ddr, chip: u3 }
  u3_aux: { <<: *aux, chip: u3 }
  u3_vtt: { <<: *vtt, chip: u3 }
  u3_phy: { <<: *phy, chip: u3 }
  u3_2v5: { <<: *2v5, chip: u3 }
  u3_3v3: { <<: *3v3, chip: u3 }
  u3_5v: { <<: *5v, chip: u3 }
  u3_12v: { <<: *12v, chip: u3 }
  u4_core: { <<: *core, chip: u4 }
  u4_serdes: { <<: *serdes, chip: u4 }
  u4_ddr: { <<: *ddr, chip: u4 }
  u4_aux: { <<: *aux, chip: u4 }
  u4_vtt: { <<: *vtt, chip: u4 }
  u4_phy: { <<: *phy, chip: u4 }
  u4_2v5: { <<: *2v5, chip: u4 }
  u4_3v3: { <<: *3v3, chip: u4 }
  u4_5v: { <<: *5v, chip: u4 }
  u4_12v: { <<: *12v, chip: u4 }
  u5_core: { <<: *core, chip: u5 }
  u5_serdes: { <<: *serdes, chip: u5 }
  u5_ddr: { <<: *ddr, chip: u5 }
  u5_aux: { <<: *aux, chip: u5 }
  u5_vtt: { <<: *vtt, chip: u5 }
  u5_phy: { <<: *phy, chip: u5 }
  u5_2v5: { <<: *2v5, chip: u5 }
  u5_3v3: { <<: *3v3, chip: u5 }
  u5_5v: { <<: *5v, chip: u5 }
  u5_12v: { <<: *12v, chip: u5 }
  u6_core: { <<: *core, chip: u6 }
  u6_serdes: { <<: *serdes, chip: u6 }
  u6_ddr: { <<: *ddr, chip: u6 }
  u6_aux: { <<: *aux, chip: u6 }
  u6_vtt: { <<: *vtt, chip: u6 }
  u6_phy: { <<: *phy, chip: u6 }
  u6_2v5: { <<: *2v5, chip: u6 }
  u6_3v3: { <<: *3v3, chip: u6 }
  u6_5v: { <<: *5v, chip: u6 }
  u6_12v: { <<: *12v, chip: u6 }
  u7_core: { <<: *core, chip: u7 }
  u7_serdes: { <<: *serdes, chip: u7 }
  u7_ddr: { <<: *ddr, chip: u7 }
  u7_aux: { <<: *aux, chip: u7 }
  u7_vtt: { <<: *vtt, chip: u7 }
  u7_phy: { <<: *phy, chip: u7 }
  u7_2v5: { <<: *2v5, chip: u7 }
  u7_3v3: { <<: *3v3, chip: u7 }
  u7_5v: { <<: *5v, chip: u7 }
  u7_12v: { <<: *12v, chip: u7 }
  u8_core: { <<: *core, chip: u8 }
  u8_serdes: { <<: *serdes, chip: u8 }
  u8_ddr: { <<: *ddr, chip: u8 }
  u8_aux: { <<: *aux, chip: u8 }
  u8_vtt: { <<: *vtt, chip: u8 }
  u8_phy: { <<: *phy, chip: u8 }
  u8_2v5: { <<: *2v5, chip: u8 }
  u8_3v3: { <<: *3v3, chip: u8 }
  u8_5v: { <<: *5v, chip: u8 }
  u8_12v: { <<: *12v, chip: u8 }

currents:
  u1_load: &load { chip: u1, input: IMON1, shunt: 1 mOhm, nominal: 9 A, over: 16 A }
  u1_input: &input { chip: u1, input: HIMON, shunt: 5 mOhm, nominal: 2.5 A, over: 6 A }
  u2_load: { <<: *load, chip: u2 }
  u2_input: { <<: *input, chip: u2 }
  u3_load: { <<: *load, chip: u3 }
  u3_input: { <<: *input, chip: u3 }
  u4_load: { <<: *load, chip: u4 }
  u4_input: { <<: *input, chip: u4 }
  u5_load: { <<: *load, chip: u5 }
  u5_input: { <<: *input, chip: u5 }
  u6_load: { <<: *load, chip: u6 }
  u6_input: { <<: *input, chip: u6 }
  u7_load: { <<: *load, chip: u7 }
  u7_input: { <<: *input, chip: u7 }
  u8_load: { <<: *load, chip: u8 }
  u8_input: { <<: *input, chip: u8 }

temperatures:
  u1_asic: &asic { chip: u1, input: TMON1, over: 95 C }
  u1_regulator: &regulator { chip: u1, input: TMON2, over: 110 C }
  u1_ambient: &ambient { chip: u1, input: TMONINT, over: 70 C }
  u2_asic: { <<: *asic, chip: u2 }
  u2_regulator: { <<: *regulator, chip: u2 }
  u2_ambient: { <<: *ambient, chip: u2 }
  u3_asic: { <<: *asic, chip: u3 }
  u3_regulator: { <<: *regulator, chip: u3 }
  u3_ambient: { <<: *ambient, chip: u3 }
  u4_asic: { <<: *asic, chip: u4 }
  u4_regulator: { <<: *regulator, chip: u4 }
  u4_ambient: { <<: *ambient, chip: u4 }
  u5_asic: { <<: *asic, chip: u5 }
  u5_regulator: { <<: *regulator, chip: u5 }
  u5_ambient: { <<: *ambient, chip: u5 }
  u6_asic: { <<: *asic, chip: u6 }
  u6_regulator: { <<: *regulator, chip: u6 }
  u6_ambient: { <<: *ambient, chip: u6 }
  u7_asic: { <<: *asic, chip: u7 }
  u7_regulator: { <<: *regulator, chip: u7 }
  u7_ambient: { <<: *ambient, chip: u7 }
  u8_asic: { <<: *asic, chip: u8 }
  u8_regulator: { <<: *regulator, chip: u8 }
  u8_ambient: { <<: *ambient, chip: u8 }
