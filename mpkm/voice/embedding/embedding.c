/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/embedding/embedding.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <mpkm/voice.h>

#include "mfcc/spectrum.h"
#include "mpkm/core/error.h"
#include "mpkm/core/random.h"
#include "mpkm/voice/common/settings.h"

/* Speech is narrow when, after pre-emphasis, its power at 5 kHz is 25 dB under that at 3 kHz. Of
 * the training voices 2% lie below that. Speech that was sampled at 8 kHz lies further down. */
#define LEAST_TREBLE 0.00316
#define MIDDLE_BIN 80
#define TREBLE_BIN 150
#define BINS_COMPARED 25

#define CORNER_HZ 3500.0
#define TAPS 101
/* A network takes the mean out of each band, and would so bring back what the filter has only
 * turned down. Noise 50 dB under the speech covers that, and whatever a telephone line has left
 * there. */
#define COVER (MPKM_EXCERPT_LEVEL * 0.0055)

#define MOST_SAMPLES (MPKM_EXCERPT_BLOCKS * MPKM_EXCERPT_STEP)
#define STORED_ONE 32767.0F
#define MOST_SECONDS 1e9F
#define ENOUGH_SECONDS 4.0F
#define MEMORY_SECONDS 300.0F

/* A guest's lesson takes this share of the likeness beyond a usual stranger's out of a voice. */
#define OPPOSITION 0.5F
#define USUAL_LIKENESS 0.2F

struct MpkmEmbedder {
  MpkmEncoder *encoder;
  MfccSpectrum *spectrum;
  float taps[TAPS];
  float filtered[MOST_SAMPLES + TAPS];
};

MpkmEmbedder *
mpkm_embedder_new(MpkmEncoder *encoder, MpkmError *error)
{
  MpkmEmbedder *embedder = calloc(1, sizeof *embedder);
  if (embedder)
    embedder->spectrum = mfcc_spectrum_new(MPKM_EXCERPT_STEP, 0.97F, 0.5F);
  if (!embedder || !embedder->spectrum) {
    free(embedder);
    mpkm_fail_memory(error);
    return NULL;
  }
  embedder->encoder = mpkm_encoder_ref(encoder);

  /* A low-pass filter with a Blackman window. */
  double corner = 2 * CORNER_HZ / MPKM_SAMPLE_RATE;
  for (int i = 0; i < TAPS; i++) {
    double x = M_PI * (i - (TAPS - 1) / 2.0);
    double turn = 2 * x / (TAPS - 1);
    embedder->taps[i] = (float)((x == 0 ? corner : sin(corner * x) / x) *
                                (0.42 + 0.5 * cos(turn) + 0.08 * cos(2 * turn)));
  }
  return embedder;
}

void
mpkm_embedder_free(MpkmEmbedder *embedder)
{
  if (!embedder)
    return;
  mpkm_encoder_unref(embedder->encoder);
  mfcc_spectrum_free(embedder->spectrum);
  free(embedder);
}

MpkmEmbeddingBand
mpkm_embedder_find_band(MpkmEmbedder *embedder, MpkmSpeech speech)
{
  double middle = 0;
  double treble = 0;
  for (size_t at = 0; at < speech.count; at += MPKM_EXCERPT_STEP) {
    float power[MFCC_PADDED_BINS];
    mfcc_spectrum_compute(embedder->spectrum, speech.samples + at, power);
    for (size_t i = 0; i < BINS_COMPARED; i++) {
      middle += power[MIDDLE_BIN + i];
      treble += power[TREBLE_BIN + i];
    }
  }
  return treble < LEAST_TREBLE * middle ? MPKM_EMBEDDING_NARROW : MPKM_EMBEDDING_WIDE;
}

static const float *
cut_treble(MpkmEmbedder *embedder, MpkmSpeech speech)
{
  float *restrict filtered = embedder->filtered;
  MpkmRandom random = {0};
  for (size_t i = 0; i < speech.count + TAPS; i++)
    filtered[i] = (float)mpkm_random_uniform(&random, -COVER, COVER);
  for (size_t tap = 0; tap < TAPS; tap++) {
    for (size_t i = 0; i < speech.count; i++)
      filtered[i + tap] += embedder->taps[tap] * speech.samples[i];
  }
  return filtered + TAPS / 2;
}

bool
mpkm_embedder_embed(MpkmEmbedder *embedder, MpkmSpeech speech, MpkmEmbeddingBand band,
                    float embedding[MPKM_MAX_EMBEDDING], MpkmError *error)
{
  const float *samples =
      band == MPKM_EMBEDDING_WIDE ? speech.samples : cut_treble(embedder, speech);
  return mpkm_encoder_embed(embedder->encoder, samples, speech.count, embedding, error) > 0;
}

bool
mpkm_embedding_sums_hear(MpkmEmbeddingSums *sums, MpkmEmbedder *embedder, MpkmSpeech speech,
                         MpkmError *error)
{
  float seconds = (float)(speech.blocks * MPKM_EXCERPT_STEP) / MPKM_SAMPLE_RATE;
  for (unsigned band = mpkm_embedder_find_band(embedder, speech); band < MPKM_EMBEDDING_BANDS;
       band++) {
    float embedding[MPKM_MAX_EMBEDDING];
    if (!mpkm_embedder_embed(embedder, speech, band, embedding, error))
      return false;
    sums->seconds[band] += seconds;
    for (size_t i = 0; i < mpkm_encoder_get_fingerprint(embedder->encoder)->size; i++)
      sums->sums[band][i] += seconds * embedding[i];
  }
  return true;
}

void
mpkm_embedding_sums_add(MpkmEmbeddingSums *sums, const MpkmEmbeddingSums *more)
{
  for (unsigned band = 0; band < MPKM_EMBEDDING_BANDS; band++) {
    sums->seconds[band] += more->seconds[band];
    for (size_t i = 0; i < MPKM_MAX_EMBEDDING; i++)
      sums->sums[band][i] += more->sums[band][i];
  }
}

void
mpkm_embedding_sums_fade(MpkmEmbeddingSums *sums)
{
  for (unsigned band = 0; band < MPKM_EMBEDDING_BANDS; band++) {
    float share = MEMORY_SECONDS / fmaxf(sums->seconds[band], MEMORY_SECONDS);
    sums->seconds[band] *= share;
    for (size_t i = 0; i < MPKM_MAX_EMBEDDING; i++)
      sums->sums[band][i] *= share;
  }
}

static float
dot(const float *a, const float *b)
{
  float sum = 0;
  for (size_t i = 0; i < MPKM_MAX_EMBEDDING; i++)
    sum += a[i] * b[i];
  return sum;
}

void
mpkm_embedding_sums_oppose(MpkmEmbeddingSums *sums, const MpkmEmbeddingSums *guest)
{
  for (unsigned band = 0; band < MPKM_EMBEDDING_BANDS; band++) {
    float *own = sums->sums[band];
    const float *other = guest->sums[band];
    float excess =
        dot(own, other) - USUAL_LIKENESS * sqrtf(dot(own, own)) * sqrtf(dot(other, other));
    float step = excess > 0 ? OPPOSITION * excess / dot(other, other) : 0;
    for (size_t i = 0; i < MPKM_MAX_EMBEDDING; i++)
      own[i] -= step * other[i];
  }
}

bool
mpkm_label_has_embedding(const MpkmModel *model, uint32_t label)
{
  MpkmEmbeddingSums sums;
  if (!mpkm_embedding_sums_read(&sums, model, label))
    return false;
  const MpkmHead *head = mpkm_machine_find_head(&model->machines[MPKM_BANDS - 1], label);
  return sums.seconds[MPKM_EMBEDDING_NARROW] >=
         fminf((float)head->speech_ms / 2000, ENOUGH_SECONDS);
}

bool
mpkm_embedding_sums_read(MpkmEmbeddingSums *sums, const MpkmModel *model, uint32_t label)
{
  *sums = (MpkmEmbeddingSums){0};
  const MpkmSection *section = mpkm_sections_find(&model->sections, MPKM_TAG_EMBEDDING, label);
  MpkmBinding binding;
  if (!section || !mpkm_model_get_binding(model, &binding))
    return false;

  MpkmReader reader = {section->bytes, section->size, false};
  for (unsigned band = 0; band < MPKM_EMBEDDING_BANDS; band++) {
    float seconds = sums->seconds[band] = mpkm_read_f32(&reader);
    reader.failed |= seconds < 0 || seconds > MOST_SECONDS;
    for (size_t i = 0; i < binding.fingerprint.size; i++)
      sums->sums[band][i] = seconds * (float)mpkm_read_i16(&reader) / STORED_ONE;
  }
  if (!reader.failed && reader.left == 0 && sums->seconds[MPKM_EMBEDDING_NARROW] > 0)
    return true;
  *sums = (MpkmEmbeddingSums){0};
  return false;
}

bool
mpkm_embedding_sums_write(const MpkmEmbeddingSums *sums, MpkmModel *model, uint32_t label,
                          MpkmError *error)
{
  MpkmBinding binding = {0};
  mpkm_model_get_binding(model, &binding);
  MpkmWriter writer = {0};
  for (unsigned band = 0; band < MPKM_EMBEDDING_BANDS; band++) {
    float seconds = sums->seconds[band];
    mpkm_write_f32(&writer, fminf(seconds, MOST_SECONDS));
    for (size_t i = 0; i < binding.fingerprint.size; i++) {
      float mean = seconds > 0 ? sums->sums[band][i] / seconds : 0;
      mpkm_write_i16(&writer, (int16_t)lroundf(STORED_ONE * fmaxf(-1, fminf(mean, 1))));
    }
  }
  bool ok = (!writer.failed || mpkm_fail_memory(error)) &&
            mpkm_sections_set(&model->sections, MPKM_TAG_EMBEDDING, label, writer.bytes,
                              writer.size, error);
  free(writer.bytes);
  return ok;
}
