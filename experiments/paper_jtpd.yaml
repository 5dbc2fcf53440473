# Okelola et al.: JTPD against CUSUM and the wavelet alone, on events from 0.4 to 0.8 s at 220 V.
tasks: [paper_jtpd]
data:
  records_per_class: 20
  duration: 1.0
  snr_db: 40
  supply: {peak: 311.13, level: 1, frequency_offset: 0, harmonics: null}
  classes: [sag, swell, interruption]
  disturbances:
    sag: &event {start: 0.4, cycles: 20}
    swell: *event
    interruption: *event
