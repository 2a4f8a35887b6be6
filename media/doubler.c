/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/doubler.h"

#include <string.h>

#include "mfcc/wide.h"

#define TAPS 48 /* for the even samples, and as many for the odd ones */

struct MediaDoubler {
  float taps[TAPS][2];
  gsize filled;
  float frames[TAPS + MEDIA_DOUBLER_MOST_FRAMES];
};

MediaDoubler *
media_doubler_new(GstAudioResampler *resampler)
{
  if (gst_audio_resampler_get_max_latency(resampler) != TAPS / 2)
    return NULL;

  /* The response to an impulse is the taps, from last to first. */
  float impulse[2 * TAPS] = {[TAPS / 2] = 1};
  float response[4 * TAPS];
  gsize count = gst_audio_resampler_get_out_frames(resampler, G_N_ELEMENTS(impulse));
  gst_audio_resampler_resample(resampler, (gpointer[]){impulse}, G_N_ELEMENTS(impulse),
                               (gpointer[]){response}, count);

  MediaDoubler *doubler = g_new0(MediaDoubler, 1);
  for (gsize i = 0; i < TAPS; i++)
    memcpy(doubler->taps[TAPS - 1 - i], response + 2 * i, sizeof *doubler->taps);
  doubler->filled = TAPS / 2 - 1;
  return doubler;
}

/* Adds every fourth tap from `first` on, for the even samples and for the odd ones. */
static inline void
add_taps(const MediaDoubler *restrict doubler, gsize first, gsize count, float *restrict even,
         float *restrict odd)
{
  for (gsize i = 0; i < count; i++) {
    float sums[2] = {0, 0};
    for (gsize tap = first; tap < first + TAPS; tap += 4) {
      sums[0] += doubler->frames[i + tap] * doubler->taps[tap][0];
      sums[1] += doubler->frames[i + tap] * doubler->taps[tap][1];
    }
    even[i] = sums[0];
    odd[i] = sums[1];
  }
}

MFCC_WIDE static void
filter(const MediaDoubler *restrict doubler, gsize count, float *restrict out)
{
  _Alignas(64) float parts[4][2][MEDIA_DOUBLER_MOST_FRAMES];
  for (gsize part = 0; part < 4; part++)
    add_taps(doubler, part, count, parts[part][0], parts[part][1]);
  for (gsize i = 0; i < count; i++) {
    for (gsize phase = 0; phase < 2; phase++)
      *out++ =
          (parts[0][phase][i] + parts[2][phase][i]) + (parts[1][phase][i] + parts[3][phase][i]);
  }
}

gsize
media_doubler_process(MediaDoubler *doubler, const float *frames, gsize count, float *out)
{
  g_assert(count <= MEDIA_DOUBLER_MOST_FRAMES);
  memcpy(doubler->frames + doubler->filled, frames, count * sizeof *frames);
  doubler->filled += count;
  gsize ready = doubler->filled < TAPS ? 0 : doubler->filled - (TAPS - 1);
  filter(doubler, ready, out);
  doubler->filled -= ready;
  memmove(doubler->frames, doubler->frames + ready, doubler->filled * sizeof *frames);
  return 2 * ready;
}
