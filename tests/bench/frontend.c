/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Both front ends beside aubio's MFCC, with the same hop and bands. */
#include <aubio/aubio.h>

#include "mfcc/block.h"
#include "mfcc/framer.h"
#include "mpkm/voice/speaker/tables.h"
#include "tests/bench/workload.h"

#define SECONDS_OF_SPEECH 10

typedef struct Textbook {
  Speech speech;
  Mfcc *mfcc;
} Textbook;

static void
run_textbook(void *data)
{
  Textbook *textbook = data;
  const float *samples = textbook->speech.samples;
  size_t count = textbook->speech.count;
  float coefficients[MFCC_COEFFICIENTS];
  while (mfcc_next(textbook->mfcc, &samples, &count, coefficients))
    continue;
}

typedef struct Voices {
  Speech speech;
  const MpkmTables *tables;
  MfccFramer framer;
  MfccBlockSpectrum *spectrum;
  MpkmExtractor extractor;
  MpkmCepstra cepstra;
} Voices;

/* The listener's steps from samples to both machines' cepstra. It skips most of them in a pause. */
static void
run_voices(void *data)
{
  Voices *voices = data;
  const float *samples = voices->speech.samples;
  size_t count = voices->speech.count;
  for (const float *block; (block = mfcc_framer_next(&voices->framer, &samples, &count));) {
    float logs[MFCC_MAX_BANDS];
    MpkmFeatures features;
    mfcc_block_level(block);
    mfcc_block_spectrum_compute(voices->spectrum, block, voices->extractor.power[0]);
    mpkm_extractor_get_logs(&voices->extractor, MPKM_WIDE, logs);
    mpkm_voice_features(voices->extractor.settings, MPKM_WIDE, logs, &features);
    mpkm_cepstra_push(&voices->cepstra, &voices->tables->mixtures[MPKM_WIDE], voices->cepstra.next,
                      logs, true);
  }
}

typedef struct Aubio {
  Speech speech;
  uint32_t hop;
  aubio_pvoc_t *vocoder;
  aubio_mfcc_t *mfcc;
  cvec_t *spectrum;
  fvec_t *coefficients;
} Aubio;

static void
run_aubio(void *data)
{
  Aubio *aubio = data;
  for (size_t first = 0; first + aubio->hop <= aubio->speech.count; first += aubio->hop) {
    fvec_t samples = {aubio->hop, aubio->speech.samples + first};
    aubio_pvoc_do(aubio->vocoder, &samples, aubio->spectrum);
    aubio_mfcc_do(aubio->mfcc, aubio->spectrum, aubio->coefficients);
  }
}

/* aubio's transform is as long as its frame, so it gets frames as long as our transform. */
static void
race_aubio(const char *name, Contender own, Speech speech, uint32_t hop, const MfccBands *bands,
           GString *table)
{
  Aubio aubio = {
      .speech = speech,
      .hop = hop,
      .vocoder = new_aubio_pvoc(MFCC_FFT_SIZE, hop),
      .mfcc = new_aubio_mfcc(MFCC_FFT_SIZE, bands->count, MFCC_COEFFICIENTS, MPKM_SAMPLE_RATE),
      .spectrum = new_cvec(MFCC_FFT_SIZE),
      .coefficients = new_fvec(MFCC_COEFFICIENTS),
  };
  if (!aubio.vocoder || !aubio.mfcc)
    bench_fail("cannot make aubio's MFCC");
  aubio_mfcc_set_mel_coeffs_htk(aubio.mfcc, bands->low_hz, bands->high_hz);

  Contender race[] = {own, {run_aubio, &aubio, 0}};
  bench_race(race, G_N_ELEMENTS(race), 0.5);
  double frames = (double)speech.count / hop;
  g_string_append_printf(table, "| %s | %u | %u | %.2f | %.2f | %.1f |\n", name,
                         hop * 1000 / MPKM_SAMPLE_RATE, bands->count,
                         race[0].seconds * 1e6 / frames, race[1].seconds * 1e6 / frames,
                         race[1].seconds / race[0].seconds);

  del_aubio_pvoc(aubio.vocoder);
  del_aubio_mfcc(aubio.mfcc);
  del_cvec(aubio.spectrum);
  del_fvec(aubio.coefficients);
}

static void
race_voices(Speech speech, GString *table)
{
  MpkmError error;
  Voices voices = {speech, .tables = mpkm_tables_built_in(&error)};
  if (!voices.tables ||
      !mpkm_extractor_init(&voices.extractor, &voices.tables->background.settings, &error))
    bench_fail("%s", error.message);
  const MpkmVoiceSettings *settings = voices.extractor.settings;
  voices.spectrum = mfcc_block_spectrum_new(settings->preemphasis);
  if (!voices.spectrum)
    bench_fail("out of memory");
  mfcc_framer_init(&voices.framer, mpkm_block_span(settings), mpkm_block_step(settings));

  race_aubio("Voices", (Contender){run_voices, &voices, 0}, speech, mpkm_block_step(settings),
             &settings->band[MPKM_WIDE].bands, table);
  free(voices.spectrum);
  mpkm_extractor_clear(&voices.extractor);
}

void
bench_mfcc(const Corpus *corpus, GString *table)
{
  g_string_append(table, "| Front end | Hop, ms | Bands | mpkm, µs | aubio, µs | aubio ÷ mpkm |\n"
                         "|---|--:|--:|--:|--:|--:|\n");
  Speech speech = {corpus->others.samples, (size_t)SECONDS_OF_SPEECH * MPKM_SAMPLE_RATE};
  race_voices(speech, table);

  Textbook textbook = {speech, mfcc_new(&workload_mfcc)};
  if (!textbook.mfcc)
    bench_fail("cannot make the MFCC");
  race_aubio("`mpkm features`", (Contender){run_textbook, &textbook, 0}, speech, workload_mfcc.hop,
             &workload_mfcc.bands, table);
  mfcc_free(textbook.mfcc);
}
