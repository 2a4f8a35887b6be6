/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/core/kmeans.h"

#include <stdlib.h>
#include <string.h>

#include "mpkm/core/error.h"

static size_t
find_nearest(const int8_t *row, size_t features, const int8_t *centres, size_t centre_count)
{
  size_t nearest = 0;
  int32_t least = INT32_MAX;
  for (size_t c = 0; c < centre_count; c++, centres += features) {
    int32_t distance = 0;
    for (size_t i = 0; i < features; i++)
      distance += (row[i] - centres[i]) * (row[i] - centres[i]);
    if (distance < least) {
      least = distance;
      nearest = c;
    }
  }
  return nearest;
}

static int8_t
rounded_mean(int64_t sum, int64_t count)
{
  return (int8_t)((sum + (sum < 0 ? -count : count) / 2) / count);
}

bool
mpkm_kmeans(MpkmCpuLevel level, const int8_t *rows, size_t count, size_t features, int8_t *centres,
            size_t centre_count, unsigned rounds, MpkmError *error)
{
  (void)level;
  /* For each centre, the sums of its rows' features and then their count. */
  size_t stride = features + 1;
  int64_t *sums = malloc(centre_count * stride * sizeof *sums);
  if (!sums)
    return mpkm_fail_memory(error);

  for (size_t c = 0; c < centre_count; c++) {
    size_t row = (size_t)((2 * (uint64_t)c + 1) * count / (2 * centre_count));
    memcpy(centres + c * features, rows + row * features, features);
  }

  bool moved = true;
  for (unsigned round = 0; moved && round < rounds; round++) {
    memset(sums, 0, centre_count * stride * sizeof *sums);
    for (const int8_t *row = rows; row < rows + count * features; row += features) {
      int64_t *sum = sums + find_nearest(row, features, centres, centre_count) * stride;
      for (size_t i = 0; i < features; i++)
        sum[i] += row[i];
      sum[features]++;
    }

    moved = false;
    for (size_t c = 0; c < centre_count; c++) {
      const int64_t *sum = sums + c * stride;
      for (size_t i = 0; sum[features] > 0 && i < features; i++) {
        int8_t mean = rounded_mean(sum[i], sum[features]);
        moved |= mean != centres[c * features + i];
        centres[c * features + i] = mean;
      }
    }
  }
  free(sums);
  return true;
}
