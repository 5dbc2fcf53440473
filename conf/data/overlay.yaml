# Events with exact truth, laid onto your own quiet recordings: a file or a folder.
source: overlay
path: ???
hints: {fs: null, f0: null, channels: null}
gap: [log, 3, 30]
times: null
lead_cycles: 100
tail_cycles: 100
classes: [sag, swell, interruption, rms_step]
disturbances:
  sag: {magnitude: [0.1, 0.9], cycles: [0.5, 30]}
  swell: {magnitude: [1.1, 1.8], cycles: [0.5, 30]}
  interruption: {magnitude: [0, 0.1], cycles: [0.5, 30]}
  rms_step: {size: [log, 0.0036, 0.04]}
  oscillatory_transient: {magnitude: [0.1, 1.0], frequency: [300, 1400], decay: [0.001, 0.016]}
  impulsive_transient: {magnitude: [0.25, 1.5], decay: [0.0003, 0.001]}
