# Energies of wavelet bands.
wavelet:
  _target_: pqml.features.WaveletFeatures
