/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/mixer.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

/* The statistics need only some of a block's samples. */
#define MAX_PROBES 64
/* What is left after a block: levels span about two seconds, and correlations a tenth. */
#define LEVEL_MEMORY 0.99
#define CORRELATION_MEMORY 0.8
/* A channel changes sign once it opposes those before it this much, for a while or in one block.
 * Each block counts alike, so that a loud glitch does not outweigh the sound after it. */
#define OPPOSED 0.4
#define CANCELLING 0.9
/* Added to each energy, so that silence never decays into slow denormal numbers. */
#define ENERGY_FLOOR 1e-40

typedef struct Channel {
  double energy;
  double correlation; /* with the mix of the channels before this one */
  float sign;
  float weight; /* at the end of the last block */
} Channel;

struct MediaMixer {
  guint count;
  bool heard; /* anything but silence, so that the weights mean something */
  Channel channels[];
};

MediaMixer *
media_mixer_new(guint channels)
{
  MediaMixer *mixer = g_malloc0(sizeof *mixer + channels * sizeof(Channel));
  mixer->count = channels;
  for (guint c = 0; c < channels; c++)
    mixer->channels[c].sign = 1;
  return mixer;
}

void
media_mixer_free(MediaMixer *mixer)
{
  g_free(mixer);
}

/* Updates the channel's statistics and sign, and adds its probes to the mix. */
static void
observe(Channel *channel, const float *samples, gsize step, gsize probes, double *mix)
{
  double mean = 0;
  for (gsize i = 0; i < probes; i++)
    mean += samples[i * step];
  mean /= (double)probes;

  double energy = ENERGY_FLOOR, mix_energy = ENERGY_FLOOR, covariance = 0;
  for (gsize i = 0; i < probes; i++) {
    double sample = samples[i * step] - mean;
    energy += sample * sample;
    mix_energy += mix[i] * mix[i];
    covariance += sample * mix[i];
  }
  channel->energy = channel->energy * LEVEL_MEMORY + energy;
  double correlation = covariance / sqrt(energy * mix_energy);
  if (covariance != 0)
    channel->correlation += (correlation - channel->correlation) * (1 - CORRELATION_MEMORY);
  if (channel->sign * correlation < -CANCELLING)
    channel->correlation = correlation;
  if (channel->sign * channel->correlation < -OPPOSED)
    channel->sign = -channel->sign;

  for (gsize i = 0; i < probes; i++)
    mix[i] += channel->sign * (samples[i * step] - mean);
}

/* A weight that jumped would click, so it slides across the block. */
static void
add_weighted(const float *samples, int count, float from, float to, float *out)
{
  float slope = (to - from) / (float)count;
  for (int i = 0; i < count; i++)
    out[i] += (from + slope * (float)i) * samples[i];
}

void
media_mixer_mix(MediaMixer *mixer, const float *planes, gsize stride, gsize count, float *out)
{
  double mix[MAX_PROBES] = {0};
  gsize step = (count + MAX_PROBES - 1) / MAX_PROBES;
  double loudest = 0, total = 0;
  for (guint c = 0; c < mixer->count; c++) {
    observe(&mixer->channels[c], planes + c * stride, step, count / step, mix);
    double level = sqrt(mixer->channels[c].energy);
    loudest = MAX(loudest, level);
    total += level;
  }

  memset(out, 0, count * sizeof *out);
  for (guint c = 0; c < mixer->count; c++) {
    Channel *channel = &mixer->channels[c];
    float weight = channel->sign * (float)(loudest / total);
    add_weighted(planes + c * stride, (int)count, mixer->heard ? channel->weight : weight, weight,
                 out);
    channel->weight = weight;
  }
  mixer->heard = loudest > 1000 * sqrt(ENERGY_FLOOR);
}
