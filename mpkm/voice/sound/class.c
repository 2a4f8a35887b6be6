/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/sound/class.h"

#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/core/inference.h"

/* Levels are sums of a block's features, and rise by about 14 for each dB. Room tone lies below
 * this one, which is that of white noise at -55 dBFS. */
#define QUIET_LEVEL (-240)
/* A pause lies this far below the loud parts of its class: 11 dB. */
#define PAUSE_DEPTH 160
/* Two blocks of one steady noise have a kernel below this. */
#define SAME_NOISE 40

/* A class is spoken if this share of its loudest blocks lie nearest to speech. */
#define SPOKEN_SHARE 0.8

/* Each part of an enrolment in turn is held against this many centres of the other parts. */
#define PARTS 4
#define CENTRES 64

/* Statistics are taken from at most this many evenly spaced rows. */
#define SAMPLE_ROWS 2048

static int16_t
level_of(const MpkmFeatures *row)
{
  /* The Hadamard transform adds c0 to every feature, and the rest cancel in the sum. */
  int16_t level = 0;
  for (size_t i = 0; i < MPKM_FEATURES; i++)
    level = (int16_t)(level + row->values[i]);
  return level;
}

static int
compare_values(const void *a, const void *b)
{
  return *(const int16_t *)a - *(const int16_t *)b;
}

/* Sorts the values, of which there is at least one. */
static int32_t
percentile(int16_t *values, size_t count, unsigned percent)
{
  qsort(values, count, sizeof *values, compare_values);
  return values[(count - 1) * percent / 100];
}

static MpkmRows
take_sample(MpkmRows rows, MpkmFeatures sample[SAMPLE_ROWS])
{
  size_t count = rows.count < SAMPLE_ROWS ? rows.count : SAMPLE_ROWS;
  mpkm_spread_rows(rows, sample, count);
  return (MpkmRows){sample, count};
}

static int32_t
level_percentile(MpkmRows sample, unsigned percent)
{
  int16_t levels[SAMPLE_ROWS];
  for (size_t i = 0; i < sample.count; i++)
    levels[i] = level_of(&sample.rows[i]);
  return percentile(levels, sample.count, percent);
}

int16_t *
mpkm_sound_distances(const MpkmMachine *machine, MpkmCpuLevel level, MpkmRows rows,
                     MpkmRows vectors, MpkmError *error)
{
  uint32_t *nearest = mpkm_find_nearest(level, rows, vectors, error);
  if (!nearest)
    return NULL;
  int16_t *distances = calloc(rows.count + 1, sizeof *distances);
  if (!distances)
    mpkm_fail_memory(error);
  for (size_t i = 0; distances && i < rows.count; i++)
    mpkm_kernel(machine, rows.rows[i].values, vectors.rows[nearest[i]].values, 1, &distances[i]);
  free(nearest);
  return distances;
}

/* Marks the rows that lie below that level and near one of the tones. The caller frees them. */
static bool *
find_room_tone(const MpkmMachine *machine, MpkmCpuLevel level, MpkmRows rows, MpkmRows tones,
               int32_t below, MpkmError *error)
{
  uint32_t *nearest = mpkm_find_nearest(level, rows, tones, error);
  if (!nearest)
    return NULL;
  bool *found = calloc(rows.count + 1, sizeof *found);
  if (!found)
    mpkm_fail_memory(error);
  for (size_t i = 0; found && i < rows.count; i++) {
    int16_t kernel = SAME_NOISE;
    if (level_of(&rows.rows[i]) < below)
      mpkm_kernel(machine, rows.rows[i].values, tones.rows[nearest[i]].values, 1, &kernel);
    found[i] = kernel < SAME_NOISE;
  }
  free(nearest);
  return found;
}

bool
mpkm_sound_drop_room_tone(const MpkmMachine *machine, MpkmCpuLevel level, MpkmRows rows,
                          MpkmRows tones, MpkmFeatures *kept, size_t *count, MpkmError *error)
{
  bool *is_tone = find_room_tone(machine, level, rows, tones, QUIET_LEVEL, error);
  if (!is_tone)
    return false;
  *count = 0;
  for (size_t i = 0; i < rows.count; i++) {
    if (!is_tone[i])
      kept[(*count)++] = rows.rows[i];
  }
  free(is_tone);
  return true;
}

bool
mpkm_sound_is_spoken(MpkmCpuLevel level, const MpkmSoundBackground *background, MpkmRows own,
                     bool *spoken, MpkmError *error)
{
  MpkmFeatures room[SAMPLE_ROWS];
  MpkmRows sample = take_sample(own, room);
  uint32_t *nearest = mpkm_find_nearest(
      level, sample, mpkm_sound_background_rows(background, 0, MPKM_SOUND_KINDS - 1), error);
  if (!nearest)
    return false;
  int32_t loud_level = level_percentile(sample, 80);
  unsigned loud = 0;
  unsigned speech = 0;
  for (size_t i = 0; i < sample.count; i++) {
    if (level_of(&sample.rows[i]) >= loud_level) {
      loud++;
      speech += nearest[i] < background->counts[MPKM_SOUND_SPEECH];
    }
  }
  free(nearest);
  *spoken = speech >= SPOKEN_SHARE * loud;
  return true;
}

/* Cross-validation on stretches of the enrolment, since neighbouring blocks are nearly alike. */
static bool
find_spread(const MpkmMachine *machine, MpkmCpuLevel level, MpkmRows sample, int32_t *spread,
            MpkmError *error)
{
  int32_t loud_level = level_percentile(sample, 50);
  int16_t loud[SAMPLE_ROWS];
  size_t count = 0;
  for (size_t part = 0; sample.count >= PARTS && part < PARTS; part++) {
    size_t start = sample.count * part / PARTS;
    size_t end = sample.count * (part + 1) / PARTS;
    MpkmFeatures rest[SAMPLE_ROWS];
    memcpy(rest, sample.rows, start * sizeof *rest);
    memcpy(rest + start, sample.rows + end, (sample.count - end) * sizeof *rest);

    MpkmFeatures centres[CENTRES];
    MpkmRows held_out = {sample.rows + start, end - start};
    if (!mpkm_find_centres(level, (MpkmRows){rest, sample.count - held_out.count}, centres, CENTRES,
                           error))
      return false;
    int16_t *distances =
        mpkm_sound_distances(machine, level, held_out, (MpkmRows){centres, CENTRES}, error);
    if (!distances)
      return false;
    for (size_t i = 0; i < held_out.count; i++) {
      if (level_of(&held_out.rows[i]) >= loud_level)
        loud[count++] = distances[i];
    }
    free(distances);
  }
  *spread = count > 0 ? percentile(loud, count, 50) : 0;
  return true;
}

/* Whatever is quiet between words is a pause. Between other sounds it may be part of them, such as
 * the hum of a clock, unless it is plainly room tone. */
static bool
split_pauses(MpkmSoundClass *self, const MpkmMachine *machine, MpkmCpuLevel level,
             MpkmRows room_tones, MpkmRows own, int32_t below, MpkmError *error)
{
  bool *is_tone = find_room_tone(machine, level, own, room_tones, below, error);
  if (!is_tone)
    return false;
  size_t sound = 0;
  size_t pause = own.count;
  for (size_t i = 0; i < own.count; i++) {
    bool is_pause = self->spoken ? level_of(&own.rows[i]) < below : is_tone[i];
    self->rows[is_pause ? --pause : sound++] = own.rows[i];
  }
  free(is_tone);
  self->sound = (MpkmRows){self->rows, sound};
  self->pauses = (MpkmRows){self->rows + sound, own.count - sound};
  return true;
}

bool
mpkm_sound_class_init(MpkmSoundClass *self, const MpkmMachine *machine, MpkmCpuLevel level,
                      const MpkmSoundBackground *background, MpkmRows own, bool spoken,
                      MpkmError *error)
{
  *self = (MpkmSoundClass){.spoken = spoken, .rows = calloc(own.count, sizeof *self->rows)};
  if (!self->rows)
    return mpkm_fail_memory(error);

  MpkmFeatures room[SAMPLE_ROWS];
  MpkmRows sample = take_sample(own, room);
  int32_t peak = level_percentile(sample, 95);
  int32_t below = peak - PAUSE_DEPTH < QUIET_LEVEL ? peak - PAUSE_DEPTH : QUIET_LEVEL;
  MpkmRows tones =
      mpkm_sound_background_rows(background, MPKM_SOUND_ROOM_TONE, MPKM_SOUND_ROOM_TONE);
  self->faint = peak < QUIET_LEVEL;
  return split_pauses(self, machine, level, tones, own, below, error) &&
         (!self->spoken ||
          find_spread(machine, level, take_sample(self->sound, room), &self->spread, error));
}

void
mpkm_sound_class_clear(MpkmSoundClass *self)
{
  free(self->rows);
  self->rows = NULL;
}
