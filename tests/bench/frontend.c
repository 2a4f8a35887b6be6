/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The MFCC beside aubio's, with the same frame, hop, transform size, bands and coefficients. */
#include <aubio/aubio.h>

#include "tests/bench/workload.h"

#define SECONDS_OF_SPEECH 10

typedef struct Frontends {
  Speech speech;
  Mfcc *mfcc;
  aubio_pvoc_t *vocoder;
  aubio_mfcc_t *aubio;
  cvec_t *spectrum;
  fvec_t *coefficients;
} Frontends;

static void
run_own(void *data)
{
  Frontends *frontends = data;
  const float *samples = frontends->speech.samples;
  size_t count = frontends->speech.count;
  float coefficients[MFCC_COEFFICIENTS];
  while (mfcc_next(frontends->mfcc, &samples, &count, coefficients))
    continue;
}

static void
run_aubio(void *data)
{
  Frontends *frontends = data;
  uint32_t hop = workload_mfcc.hop;
  for (size_t first = 0; first + hop <= frontends->speech.count; first += hop) {
    fvec_t samples = {hop, frontends->speech.samples + first};
    aubio_pvoc_do(frontends->vocoder, &samples, frontends->spectrum);
    aubio_mfcc_do(frontends->aubio, frontends->spectrum, frontends->coefficients);
  }
}

static void
race_frame_length(const Corpus *corpus, uint32_t length, GString *table)
{
  MfccSettings settings = workload_mfcc;
  settings.frame_length = length;
  Frontends frontends = {
      .speech = {corpus->others.samples, (size_t)SECONDS_OF_SPEECH * MPKM_SAMPLE_RATE},
      .mfcc = mfcc_new(&settings),
      .vocoder = new_aubio_pvoc(length, settings.hop),
      .aubio = new_aubio_mfcc(length, settings.bands.count, MFCC_COEFFICIENTS, MPKM_SAMPLE_RATE),
      .spectrum = new_cvec(length),
      .coefficients = new_fvec(MFCC_COEFFICIENTS),
  };
  if (!frontends.mfcc || !frontends.vocoder || !frontends.aubio)
    bench_fail("cannot make both MFCCs with frames of %u samples", length);
  aubio_mfcc_set_mel_coeffs_htk(frontends.aubio, settings.bands.low_hz, settings.bands.high_hz);

  Contender race[] = {{run_own, &frontends, 0}, {run_aubio, &frontends, 0}};
  bench_race(race, G_N_ELEMENTS(race), 0.5);
  double frames = (double)frontends.speech.count / settings.hop;
  g_string_append_printf(table, "| %u | %u | %.2f | %.2f | %.1f |\n", length, settings.bands.count,
                         race[0].seconds * 1e6 / frames, race[1].seconds * 1e6 / frames,
                         race[1].seconds / race[0].seconds);

  mfcc_free(frontends.mfcc);
  del_aubio_pvoc(frontends.vocoder);
  del_aubio_mfcc(frontends.aubio);
  del_cvec(frontends.spectrum);
  del_fvec(frontends.coefficients);
}

void
bench_mfcc(const Corpus *corpus, GString *table)
{
  g_string_append(table, "| Frame, samples | Bands | mpkm, µs | aubio, µs | aubio ÷ mpkm |\n"
                         "|--:|--:|--:|--:|--:|\n");
  /* aubio's transform is as long as its frame, while this one is always MFCC_FFT_SIZE. */
  race_frame_length(corpus, workload_mfcc.frame_length, table);
  race_frame_length(corpus, MFCC_FFT_SIZE, table);
}
