# Triggerless waveform whose level wanders and fluctuates, with small steps some seconds apart.
defaults: [ieee1159, _self_]
source: stream
records_per_class: 1 # streams
fs: 3840
f0: 60
duration: 600
snr_db: 55
lead_cycles: 300
tail_cycles: 300
supply: {drift: 0.03, frequency_offset: [-0.02, 0.02]}
wander: 0.003 # standard deviation, as a fraction of the level
wander_seconds: 300 # correlation time
fluctuation: 0.0006
fluctuation_seconds: 0.2
gap: [log, 3, 120] # seconds from one event to the next
times: null # or the events' own times
classes: [rms_step]
disturbances:
  rms_step: {size: [log, 0.0036, 0.04]}
