/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/activity_features.h"

#include <math.h>
#include <stdlib.h>

#include "mfcc/lanes.h"
#include "mfcc/wide.h"

/* A bin is 31.25 Hz. All but the last two bands lie below 4 kHz, and so does the ripple, which
 * makes the cues much the same at any sample rate. */
static const uint8_t band_edges[MPKM_ACTIVITY_BANDS + 1] = {2,  6,  10, 14, 18,  22,  30,  38, 46,
                                                            54, 66, 78, 94, 106, 122, 158, 222};
#define LOW_BANDS 14

/* The ripple starts at 125 Hz. It is the log spectrum less its mean over this many bins. */
#define FIRST_BIN 4
#define SMOOTHING 8

/* What lies further below the block's power is left to the channel. */
#define BAND_RANGE 1e-5F
#define BIN_RANGE 1e-6F

/* Harmonics are looked for in this many bins, at spacings up to 500 Hz. */
#define HARMONIC_BINS 48
#define LEAST_SPACING 2
#define SPACINGS 15

#define CORRELATION_ONE 512
#define LONGEST_RUN 16
#define MASKING_BLOCKS 3

static const float mean_blocks[MPKM_ACTIVITY_MEANS] = {4, 14};

/* The bits of a float are close to its logarithm. */
static int16_t
rough_log(float power)
{
  uint32_t bits;
  memcpy(&bits, &power, sizeof bits);
  return (int16_t)(bits >> 19 & 0xfff);
}

/* The inverse: 2 to the power of that many sixteenths. */
static float
rough_exp(int sixteenths)
{
  uint32_t bits = (uint32_t)(127 * 16 + sixteenths) << 19;
  float value;
  memcpy(&value, &bits, sizeof value);
  return value;
}

static int16_t
limit(int value, int bound)
{
  value = value < bound ? value : bound;
  return (int16_t)(value > -bound ? value : -bound);
}

static inline int32_t
dot(const int16_t *a, const int16_t *b, size_t count)
{
  int32_t sum = 0;
  for (size_t i = 0; i < count; i++)
    sum += a[i] * b[i];
  return sum;
}

/* Returns the power below 4 kHz. */
static float
measure_envelope(const float *power, int16_t *envelope)
{
  float bands[MPKM_ACTIVITY_BANDS];
  MfccLanes low = {0};
#pragma GCC unroll 16
  for (size_t band = 0; band < MPKM_ACTIVITY_BANDS; band++) {
    MfccLanes sum = mfcc_load(power + band_edges[band]);
    for (size_t bin = band_edges[band] + MFCC_LANES; bin < band_edges[band + 1]; bin += MFCC_LANES)
      sum += mfcc_load(power + bin);
    bands[band] = mfcc_total(sum);
    if (band < LOW_BANDS)
      low += sum;
  }
  float total = mfcc_total(low) + 1e-20F;
  for (size_t band = 0; band < MPKM_ACTIVITY_BANDS; band++)
    envelope[band] = (int16_t)(rough_log(bands[band] + total * BAND_RANGE) - rough_log(total));
  return total;
}

/* Each of these writes some cues, and returns the place of the next. */

/* For each region: how deep the ripple is, and how far its highest peak stands out. */
static int16_t *
measure_ripple(const float *power, float total, MpkmBlockShape *shape, int16_t *cues)
{
  int16_t logs[MPKM_RIPPLE_BINS + SMOOTHING];
  for (size_t i = 0; i < MPKM_RIPPLE_BINS + SMOOTHING; i++)
    logs[i] = rough_log(power[FIRST_BIN - SMOOTHING / 2 + i] + total * BIN_RANGE);
  for (size_t i = 0; i < MPKM_RIPPLE_BINS; i++) {
    int16_t sum = 0;
    for (size_t j = 0; j < SMOOTHING; j++)
      sum = (int16_t)(sum + logs[i + j]);
    int16_t ripple = (int16_t)(logs[i + SMOOTHING / 2] - (int16_t)(sum >> 3));
    shape->ripple[i] = mpkm_larger(-255, mpkm_smaller(ripple, 255));
  }

  for (size_t region = 0; region < MPKM_RIPPLE_REGIONS; region++) {
    const int16_t *ripple = shape->ripple + region * MPKM_REGION_BINS;
    float length = sqrtf((float)(dot(ripple, ripple, MPKM_REGION_BINS) + 256));
    shape->scale[region] = 1 / length;
    *cues++ = (int16_t)(2 * length);
    *cues++ = (int16_t)(4 * mpkm_largest(ripple, MPKM_REGION_BINS));
  }
  return cues;
}

/* The ripple's autocorrelation along frequency, which peaks at the pitch. */
static int16_t *
measure_harmonics(const int16_t *ripple, int16_t *cues)
{
  static const uint8_t kept[] = {0, 1, 2, 3, 4, 5, 6, 8, 10, 12};
  float scale = CORRELATION_ONE / (float)(dot(ripple, ripple, HARMONIC_BINS + 8) + 256);
  int16_t correlations[SPACINGS];
  size_t best = 1;
  for (size_t i = 0; i < SPACINGS; i++) {
    float product = (float)dot(ripple, ripple + LEAST_SPACING + i, HARMONIC_BINS);
    correlations[i] = limit((int)(scale * product), CORRELATION_ONE);
  }
  for (size_t i = 2; i < SPACINGS; i++)
    best = correlations[i] > correlations[best] ? i : best;

  for (size_t i = 0; i < sizeof kept; i++)
    *cues++ = correlations[kept[i]];
  *cues++ = correlations[best];
  *cues++ = (int16_t)(32 * best);
  *cues++ = mpkm_smallest(correlations, SPACINGS);
  return cues;
}

/* The shape of the block that many before this one. If it had no transform, the nearest one that
 * had stands in for it, as long as it is remembered. Otherwise NULL. */
static const MpkmBlockShape *
earlier_shape(const MpkmActivityFeatures *features, uint64_t end, unsigned lag)
{
  for (; lag > 0; lag--) {
    const MpkmBlockShape *shape = &features->history[(end - lag) % MPKM_ACTIVITY_HISTORY];
    if (end > lag && shape->end == end - lag)
      return shape;
  }
  return NULL;
}

/* For each lag: how well each region's partials kept their place, and how far the envelope moved.
 */
static int16_t *
measure_change(const MpkmActivityFeatures *features, const MpkmBlockShape *shape, int16_t *cues)
{
  for (unsigned lag = 1; lag <= MPKM_ACTIVITY_HISTORY; lag *= 2, cues += MPKM_RIPPLE_REGIONS + 1) {
    const MpkmBlockShape *earlier = earlier_shape(features, shape->end, lag);
    if (!earlier)
      continue;
    for (size_t region = 0; region < MPKM_RIPPLE_REGIONS; region++) {
      size_t first = region * MPKM_REGION_BINS;
      int32_t product = dot(shape->ripple + first, earlier->ripple + first, MPKM_REGION_BINS);
      cues[region] = (int16_t)((float)product * shape->scale[region] * earlier->scale[region] *
                               CORRELATION_ONE);
    }
    int flux = 0;
    for (size_t band = 0; band < LOW_BANDS; band++)
      flux += abs(shape->envelope[band] - earlier->envelope[band]);
    cues[MPKM_RIPPLE_REGIONS] = limit(flux / 2, MPKM_ACTIVITY_FEATURE_LIMIT);
  }
  return cues;
}

/* For each region: how far its partials slid since the last block, in either direction. */
static int16_t *
measure_glide(const MpkmActivityFeatures *features, const MpkmBlockShape *shape, int16_t *cues)
{
  const MpkmBlockShape *last = earlier_shape(features, shape->end, 1);
  for (size_t region = 0; last && region < MPKM_RIPPLE_REGIONS; region++) {
    /* The last region has no bin above it, so it starts one lower. */
    size_t first = region * MPKM_REGION_BINS - (region == MPKM_RIPPLE_REGIONS - 1);
    const int16_t *now = shape->ripple + first;
    const int16_t *before = last->ripple + first;
    int32_t slide = dot(now + 1, before, MPKM_REGION_BINS) - dot(now, before + 1, MPKM_REGION_BINS);
    cues[region] = limit(
        (int)((float)abs(slide) * shape->scale[region] * last->scale[region] * CORRELATION_ONE),
        MPKM_ACTIVITY_FEATURE_LIMIT);
  }
  return cues + MPKM_RIPPLE_REGIONS;
}

static void
measure_level(const MpkmActivityFeatures *features, const MpkmLevels *levels, int16_t *cues)
{
  /* Before the start and in silence, the level counts as the floor. */
  int16_t recent[MPKM_ACTIVITY_HISTORY];
  for (size_t age = 0; age < MPKM_ACTIVITY_HISTORY; age++)
    recent[age] = mpkm_larger(levels->levels[age], levels->floor);

  int step = recent[0] - recent[1];
  *cues++ = limit(2 * step, MPKM_DB(40));
  *cues++ = limit(2 * abs(step), MPKM_DB(40));
  *cues++ = limit(4 * abs(step - (recent[1] - recent[2])), MPKM_DB(40));
  *cues++ = limit(recent[0] - recent[2], MPKM_DB(30));
  *cues++ = limit(recent[0] - recent[4], MPKM_DB(30));
  *cues++ = limit(mpkm_largest(recent, MPKM_ACTIVITY_HISTORY) - recent[0], MPKM_DB(40));
  *cues++ = limit(recent[0] - mpkm_smallest(recent, MPKM_ACTIVITY_HISTORY), MPKM_DB(40));
  *cues++ = limit(recent[0] - levels->floor, MPKM_DB(30));
  *cues++ = (int16_t)(32 * features->run);
  *cues = (int16_t)(features->run > 1 ? 0 : CORRELATION_ONE);
}

/* A block that is 12 dB louder weighs twice as much, so that pauses dilute a mean little. But a
 * loud sound must not mask what follows: it soon weighs no more than the last few blocks would. */
static void
update_means(MpkmActivityFeatures *features, const MpkmLevels *levels)
{
  float weight = rough_exp(levels->levels[0] / 12);
  float recent = rough_exp(mpkm_largest(levels->levels, MASKING_BLOCKS) / 12);
  uint64_t elapsed = levels->blocks - features->end;
  const int16_t *cues = features->values;

  for (size_t m = 0; m < MPKM_ACTIVITY_MEANS; m++) {
    float mass = elapsed > MPKM_LEVELS_MEMORY ? 0 : features->mass[m];
    for (uint64_t i = 0; i < elapsed && mass > 0; i++)
      mass *= 1 - 1 / mean_blocks[m];
    float most = recent * mean_blocks[m];
    features->mass[m] = (mass < most ? mass : most) + weight;

    int16_t share = (int16_t)(16384 * weight / features->mass[m]);
    int16_t *mean = features->values + (m + 1) * MPKM_ACTIVITY_CUES;
    for (size_t i = 0; i < MPKM_ACTIVITY_CUES; i++)
      mean[i] = (int16_t)(mean[i] + ((int16_t)(4 * (cues[i] - mean[i])) * share >> 16));
  }
}

MFCC_WIDE static void
measure_block(MpkmActivityFeatures *features, const MpkmLevels *levels,
              const float power[MFCC_PADDED_BINS])
{
  if (features->end + 1 != levels->blocks)
    features->run = 0;
  features->run += features->run < LONGEST_RUN;

  MpkmBlockShape shape;
  shape.end = levels->blocks;
  float total = measure_envelope(power, shape.envelope);

  int16_t *cues = memset(features->values, 0, MPKM_ACTIVITY_CUES * sizeof *cues);
  for (size_t band = 0; band < MPKM_ACTIVITY_BANDS; band++)
    *cues++ = (int16_t)(3 * mpkm_larger(-300, mpkm_smaller(shape.envelope[band], 150)));
  cues = measure_ripple(power, total, &shape, cues);
  cues = measure_harmonics(shape.ripple, cues);
  cues = measure_change(features, &shape, cues);
  cues = measure_glide(features, &shape, cues);
  measure_level(features, levels, cues);
  for (size_t i = 0; i < MPKM_ACTIVITY_CUES; i++)
    features->values[i] = mpkm_smaller(features->values[i], MPKM_ACTIVITY_FEATURE_LIMIT);

  update_means(features, levels);
  features->history[shape.end % MPKM_ACTIVITY_HISTORY] = shape;
  features->end = shape.end;
}

void
mpkm_activity_features_push(MpkmActivityFeatures *features, const MpkmLevels *levels,
                            const float power[MFCC_PADDED_BINS])
{
  measure_block(features, levels, power);
}
