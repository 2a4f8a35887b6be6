/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/audit/split.h"

#include <math.h>

#include "mpkm/voice/audit/weights.h"
#include "mpkm/voice/common/features.h"

/* The mixture's mean counts as this many of a segment's blocks. */
#define RELEVANCE 1.0F
#define OFFSET_ONE 32.0F
#define REACH_ONE 127.0F

/* A voice needs 2 s, and this share of all the speech: a long recording has its laughs and coughs.
 */
#define LEAST_GROUP_BLOCKS 66
#define LEAST_GROUP_SHARE 0.04F

/* Past about 45 s, and half that in a group, more speech does not make the judgement bolder. */
#define MOST_BLOCKS 1500.0F
#define BREVITY_BLOCKS 100.0F

/* Two segments say the same if the cosines of their reaches and of their offsets both pass these.
 * About one pair in a hundred of ordinary speech does. */
#define SAME_REACHES 0.75F
#define SAME_OFFSETS 0.28F
/* Groups say different words if they overlap this much less with each other than with themselves.
 */
#define OTHER_WORDS_DB 1.0F

#define POWER_STEPS 64

/* One voice's moods or sittings may fill the first eigenvectors, so this many are tried. Their cuts
 * are compared by the cosine, which chance lowers by about this times a group's brevity. */
#define EIGENVECTORS 4
#define CHANCE_PER_BREVITY 0.25F

/* A turn lasts longer than a segment, so its neighbours in the clip have this much say. */
#define NEIGHBOUR_WEIGHT 0.5F

static void
make_supervector(MpkmSegment *segment, const MpkmMixture *mixture, unsigned band)
{
  MpkmSupervector *vector = &segment->supervector;
  MpkmStatistics statistics;
  mpkm_segments_get_statistics(&segment, 1, mixture, band, &statistics, vector->session);
  for (uint32_t g = 0; g < mixture->count; g++) {
    /* Only the direction is kept, so that a stray sound has no more say than any other. */
    float squares = 1e-12F;
    for (size_t i = 0; i < MPKM_CEPSTRA; i++)
      squares += statistics.sums[g][i] * statistics.sums[g][i];
    float reach = statistics.counts[g] / (statistics.counts[g] + RELEVANCE);
    mpkm_quantise(statistics.sums[g], MPKM_CEPSTRA,
                  OFFSET_ONE * reach * sqrtf(MPKM_CEPSTRA / squares), vector->offsets[g]);
    mpkm_quantise(&reach, 1, REACH_ONE, &vector->reaches[g]);
  }
  vector->band = band;
}

static float
byte_product(const int8_t *a, const int8_t *b, size_t count, float one)
{
  int32_t sum = 0;
  for (size_t i = 0; i < count; i++)
    sum += a[i] * b[i];
  return (float)sum / (one * one);
}

void
mpkm_splitter_load(MpkmSplitter *splitter, MpkmSegments *segments, const MpkmMixture *mixture,
                   unsigned band)
{
  float lengths[MPKM_MAX_SEGMENTS];
  splitter->count = segments->count;
  for (size_t i = 0; i < segments->count; i++) {
    const MpkmSupervector *a = &segments->all[i]->supervector;
    if (a->band != band)
      make_supervector(segments->all[i], mixture, band);
    lengths[i] = sqrtf(byte_product(a->reaches, a->reaches, mixture->count, REACH_ONE));
    splitter->segments[i] = segments->all[i];
    splitter->places[i] = i;
    splitter->takes[i] = 1;
    splitter->products[i][i] = splitter->overlaps[i][i] = 0;
    for (size_t j = 0; j < i; j++) {
      const MpkmSupervector *b = &segments->all[j]->supervector;
      float product = byte_product((const int8_t *)a->offsets, (const int8_t *)b->offsets,
                                   (size_t)mixture->count * MPKM_CEPSTRA, OFFSET_ONE);
      float overlap = byte_product(a->reaches, b->reaches, mixture->count, REACH_ONE);
      bool same = overlap > SAME_REACHES * lengths[i] * lengths[j] &&
                  product > SAME_OFFSETS * MPKM_CEPSTRA * lengths[i] * lengths[j];
      splitter->takes[i] += same;
      splitter->takes[j] += same;
      splitter->products[i][j] = splitter->products[j][i] = same ? 0 : product;
      splitter->overlaps[i][j] = splitter->overlaps[j][i] = same ? 0 : overlap;
    }
  }
}

static float
distinct_blocks(const MpkmSplitter *splitter, size_t i)
{
  return (float)splitter->segments[i]->count / (float)splitter->takes[splitter->places[i]];
}

unsigned
mpkm_splitter_count_distinct(const MpkmSplitter *splitter)
{
  float blocks = 0;
  for (size_t i = 0; i < splitter->count; i++)
    blocks += distinct_blocks(splitter, i);
  return (unsigned)blocks;
}

/* Of some pairs of segments. */
typedef struct Pairs {
  double product;
  double overlap;
} Pairs;

static void
add_pair(Pairs *pairs, const MpkmSplitter *splitter, size_t i, size_t j, double gain)
{
  pairs->product += gain * splitter->products[splitter->places[i]][splitter->places[j]];
  pairs->overlap += gain * splitter->overlaps[splitter->places[i]][splitter->places[j]];
}

static double
mean_product(Pairs pairs)
{
  return pairs.product / (pairs.overlap + 1e-6);
}

/* How much more alike each pair is than its two segments are to the rest, with each segment scaled
 * to the same noise. Returns twice a row's root mean square length, which no negative eigenvalue of
 * noise passes. */
static float
find_affinities(MpkmSplitter *splitter, float *scales)
{
  size_t count = splitter->count;
  Pairs rows[MPKM_MAX_SEGMENTS] = {0};
  Pairs all = {0};
  for (size_t i = 0; i < count; i++) {
    for (size_t j = 0; j < count; j++)
      add_pair(&rows[i], splitter, i, j, 1);
    all.product += rows[i].product;
    all.overlap += rows[i].overlap;
    scales[i] = 1 / sqrtf((float)rows[i].overlap + 1e-3F);
  }
  double mean = mean_product(all);
  for (size_t i = 0; i < count; i++) {
    rows[i].product -= mean * rows[i].overlap;
    rows[i].overlap /= all.overlap + 1e-6;
  }

  double squares = 0;
  for (size_t i = 0; i < count; i++) {
    for (size_t j = 0; j < count; j++) {
      Pairs pair = {0};
      add_pair(&pair, splitter, i, j, 1);
      double excess = pair.product - mean * pair.overlap - rows[i].overlap * rows[j].product -
                      rows[j].overlap * rows[i].product;
      float affinity = splitter->affinities[i][j] = (float)excess * scales[i] * scales[j];
      squares += affinity * affinity;
    }
  }
  return 2 * sqrtf((float)squares / (float)count);
}

/* Finds the leading eigenvector by power iteration, and takes it out of the affinities. */
static void
take_eigenvector(MpkmSplitter *splitter, float shift, float *vector)
{
  size_t count = splitter->count;
  MpkmRandom random = {0};
  for (size_t i = 0; i < count; i++)
    vector[i] = (float)mpkm_random_uniform(&random, -1, 1);
  for (int step = 0; step < POWER_STEPS; step++) {
    float next[MPKM_MAX_SEGMENTS] = {0};
    for (size_t i = 0; i < count; i++) {
      next[i] += shift * vector[i];
      for (size_t j = 0; j < count; j++)
        next[j] += splitter->affinities[i][j] * vector[i];
    }
    float largest = 1e-20F;
    for (size_t i = 0; i < count; i++)
      largest = fmaxf(largest, fabsf(next[i]));
    for (size_t i = 0; i < count; i++)
      vector[i] = next[i] / largest;
  }

  float squares = 1e-20F;
  float value = 0;
  for (size_t i = 0; i < count; i++) {
    squares += vector[i] * vector[i];
    for (size_t j = 0; j < count; j++)
      value += vector[i] * splitter->affinities[i][j] * vector[j];
  }
  value = value / squares / squares;
  for (size_t i = 0; i < count; i++) {
    for (size_t j = 0; j < count; j++)
      splitter->affinities[i][j] -= value * vector[i] * vector[j];
  }
}

/* Orders the segments along an eigenvector. */
static void
line_up(const MpkmSplitter *splitter, const float *vector, const float *scales, size_t *order)
{
  size_t count = splitter->count;
  float sides[MPKM_MAX_SEGMENTS];
  for (size_t i = 0; i < count; i++) {
    sides[i] = 0;
    for (size_t j = i > 0 ? i - 1 : 0; j <= i + 1 && j < count; j++) {
      if (splitter->segments[j]->clip == splitter->segments[i]->clip)
        sides[i] += (j == i ? 1 : NEIGHBOUR_WEIGHT) * vector[j] * scales[j];
    }
    size_t at = i;
    for (; at > 0 && sides[order[at - 1]] > sides[i]; at--)
      order[at] = order[at - 1];
    order[at] = i;
  }
}

/* A cut through the line of segments. */
typedef struct Cut {
  size_t at;
  unsigned blocks[2];
  Pairs within[2];
  Pairs between;
} Cut;

/* Between the groups' voices. */
static double
squared_distance(const Cut *cut)
{
  return mean_product(cut->within[0]) + mean_product(cut->within[1]) -
         2 * mean_product(cut->between);
}

/* The same in standard errors. */
static double
significance(const Cut *cut)
{
  return squared_distance(cut) /
         sqrt(1 / (fabs(cut->within[0].overlap) + 1e-6) +
              1 / (fabs(cut->within[1].overlap) + 1e-6) + 4 / (fabs(cut->between.overlap) + 1e-6));
}

/* Its place is 0 if there is none. */
static Cut
find_cut(const MpkmSplitter *splitter, const size_t *order)
{
  Cut cut = {0};
  for (size_t i = 0; i < splitter->count; i++) {
    cut.blocks[1] += splitter->segments[i]->count;
    for (size_t j = 0; j < i; j++)
      add_pair(&cut.within[1], splitter, i, j, 1);
  }
  unsigned least = (unsigned)fmaxf(LEAST_GROUP_BLOCKS, LEAST_GROUP_SHARE * (float)cut.blocks[1]);

  Cut best = {0};
  for (cut.at = 1; cut.at < splitter->count; cut.at++) {
    size_t moved = order[cut.at - 1];
    cut.blocks[0] += splitter->segments[moved]->count;
    cut.blocks[1] -= splitter->segments[moved]->count;
    for (size_t k = 0; k < splitter->count; k++) {
      bool before = k < cut.at;
      add_pair(before ? &cut.between : &cut.within[1], splitter, moved, order[k], -1);
      add_pair(before ? &cut.within[0] : &cut.between, splitter, moved, order[k], 1);
    }
    if (cut.blocks[0] >= least && cut.blocks[1] >= least &&
        (best.at == 0 || significance(&cut) > significance(&best)))
      best = cut;
  }
  return best;
}

static float
compare_sessions(const MpkmSplitter *splitter, const bool *smaller)
{
  float sums[2][MPKM_SESSION_RANK] = {0};
  for (size_t i = 0; i < splitter->count; i++) {
    const MpkmSegment *segment = splitter->segments[i];
    for (size_t r = 0; r < MPKM_SESSION_RANK; r++)
      sums[smaller[i]][r] += (float)segment->count * segment->supervector.session[r];
  }
  float both = 0;
  float squares[2] = {1e-6F, 1e-6F};
  for (size_t r = 0; r < MPKM_SESSION_RANK; r++) {
    both += sums[0][r] * sums[1][r];
    squares[0] += sums[0][r] * sums[0][r];
    squares[1] += sums[1][r] * sums[1][r];
  }
  return both / sqrtf(squares[0] * squares[1]);
}

static float
compare_sounds(const Cut *cut, size_t count)
{
  double sizes[2] = {(double)cut->at, (double)(count - cut->at)};
  double between = (fabs(cut->between.overlap) + 1e-3) / (sizes[0] * sizes[1]);
  double within = 1;
  for (int group = 0; group < 2; group++)
    within *= (fabs(cut->within[group].overlap) + 1e-3) / (sizes[group] * (sizes[group] - 1) / 2);
  return mfcc_decibels((float)(between / sqrt(within)));
}

/* Another take of a word evens out chance, but not the word's own effect. That cancels where both
 * groups say the same words, and is all of their difference where they share none. So the fewer
 * sounds they share, the more only the distinct blocks count. */
static float
brevity(float blocks, float distinct, float most, float shared)
{
  float words = fmaxf(0, fminf(0.5F - shared / (2 * OTHER_WORDS_DB), 1));
  return (1 - words) * sqrtf(BREVITY_BLOCKS / fminf(blocks, most)) +
         words * sqrtf(BREVITY_BLOCKS / fminf(distinct, most));
}

/* As mpkm_splitter_split(), along one line. */
static bool
split_line(const MpkmSplitter *splitter, const size_t *order, bool *smaller, float *cues)
{
  Cut cut = find_cut(splitter, order);
  if (cut.at == 0)
    return false;

  /* Of two equal groups, the one that spoke first is the label's. */
  size_t first = 0;
  while (order[first] != 0)
    first++;
  bool small = cut.blocks[0] == cut.blocks[1] ? first < cut.at : cut.blocks[1] < cut.blocks[0];
  float distinct[2] = {0};
  for (size_t k = 0; k < splitter->count; k++) {
    smaller[order[k]] = (k >= cut.at) == small;
    distinct[k >= cut.at] += distinct_blocks(splitter, order[k]);
  }

  double lengths =
      sqrt(fmax(mean_product(cut.within[0]), 0.01) * fmax(mean_product(cut.within[1]), 0.01));
  float blocks = (float)(cut.blocks[0] + cut.blocks[1]);
  cues[MPKM_SPLIT_ONE] = 1;
  cues[MPKM_SPLIT_COSINE] = (float)fmax(-1, fmin(1, mean_product(cut.between) / lengths));
  cues[MPKM_SPLIT_DISTANCE] = (float)sqrt(fmax(squared_distance(&cut), 0));
  cues[MPKM_SPLIT_SESSIONS] = compare_sessions(splitter, smaller);
  float shared = cues[MPKM_SPLIT_SHARED_SOUNDS] = compare_sounds(&cut, splitter->count);
  cues[MPKM_SPLIT_BREVITY] = brevity(blocks, distinct[0] + distinct[1], MOST_BLOCKS, shared);
  cues[MPKM_SPLIT_GROUP_BREVITY] =
      brevity((float)cut.blocks[small], distinct[small], MOST_BLOCKS / 2, shared);
  return true;
}

bool
mpkm_splitter_split(MpkmSplitter *splitter, bool *smaller, float cues[MPKM_SPLIT_CUES])
{
  if (splitter->count < 4)
    return false;
  float scales[MPKM_MAX_SEGMENTS];
  float shift = find_affinities(splitter, scales);
  float least = INFINITY;
  for (int tried = 0; tried < EIGENVECTORS; tried++) {
    float vector[MPKM_MAX_SEGMENTS];
    size_t order[MPKM_MAX_SEGMENTS];
    take_eigenvector(splitter, shift, vector);
    line_up(splitter, vector, scales, order);

    bool group[MPKM_MAX_SEGMENTS];
    float found[MPKM_SPLIT_CUES];
    if (!split_line(splitter, order, group, found))
      continue;
    float cosine = found[MPKM_SPLIT_COSINE] + CHANCE_PER_BREVITY * found[MPKM_SPLIT_GROUP_BREVITY];
    if (cosine < least) {
      least = cosine;
      memcpy(smaller, group, splitter->count * sizeof *group);
      memcpy(cues, found, sizeof found);
    }
  }
  return least < INFINITY;
}

unsigned
mpkm_splitter_find_others(MpkmSplitter *splitter, unsigned band, bool others[MPKM_MAX_SEGMENTS])
{
  memset(others, 0, MPKM_MAX_SEGMENTS * sizeof *others);
  unsigned blocks = 0;
  bool smaller[MPKM_MAX_SEGMENTS];
  for (float cues[MPKM_SPLIT_CUES]; mpkm_splitter_split(splitter, smaller, cues);) {
    float score = 0;
    for (size_t i = 0; i < MPKM_SPLIT_CUES; i++)
      score += mpkm_split_weights[band][i] * cues[i];
    if (!(score > 0))
      break;

    size_t kept = 0;
    for (size_t i = 0; i < splitter->count; i++) {
      others[splitter->places[i]] = smaller[i];
      blocks += smaller[i] ? splitter->segments[i]->count : 0;
      splitter->segments[kept] = splitter->segments[i];
      splitter->places[kept] = splitter->places[i];
      kept += !smaller[i];
    }
    splitter->count = kept;
  }
  return blocks;
}
