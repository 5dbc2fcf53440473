# The momentary, temporary and long-duration variations of IEEE 1159-2009, Table 2, in two-minute records.
defaults: [generator, _self_]
records_per_class: 5
fs: 1600
duration: 125
lead_cycles: 100
tail_cycles: 100
supply: {drift: 0.02}
classes:
  - normal
  - momentary_sag
  - momentary_swell
  - momentary_interruption
  - temporary_sag
  - temporary_swell
  - temporary_interruption
  - undervoltage
  - overvoltage
  - sustained_interruption
  - frequency_variation
disturbances:
  momentary_sag: {kind: sag, magnitude: [0.1, 0.9], cycles: [30, 150]}
  momentary_swell: {kind: swell, magnitude: [1.1, 1.4], cycles: [30, 150]}
  momentary_interruption: {kind: interruption, magnitude: [0, 0.1], seconds: [0.01, 3]}
  temporary_sag: {kind: sag, magnitude: [0.1, 0.9], seconds: [3, 60]}
  temporary_swell: {kind: swell, magnitude: [1.1, 1.2], seconds: [3, 60]}
  temporary_interruption: {kind: interruption, magnitude: [0, 0.1], seconds: [3, 60]}
  undervoltage: {magnitude: [0.8, 0.9], seconds: [60, 120]}
  overvoltage: {magnitude: [1.1, 1.2], seconds: [60, 120]}
  sustained_interruption: {kind: interruption, magnitude: 0, seconds: [60, 120]}
  frequency_variation: {deviation: [0.03, 0.1], seconds: [1, 10]}
