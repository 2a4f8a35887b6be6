mfcc_sources = files(
  'bandwidth.c',
  'block.c',
  'cepstrum.c',
  'detector.c',
  'framer.c',
  'melbank.c',
  'mfcc.c',
  'spectrum.c',
)

# Only the ONNX module needs Kaldi's filterbank.
fbank_sources = files('fbank.c', 'spectrum.c')
