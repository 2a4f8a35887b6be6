/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which vector code this CPU can run. */
#include <stdlib.h>
#include <string.h>

#include "mpkm/cpu/code.h"
#include "mpkm/cpu/cpu.h"

/* From worst to best. */
static const char *const level_names[] = {
    [MPKM_CPU_PLAIN] = "plain",
    [MPKM_CPU_AVX2] = "avx2",
    [MPKM_CPU_AVX512] = "avx512",
    [MPKM_CPU_NEON] = "neon",
};
#define LEVEL_COUNT (sizeof level_names / sizeof *level_names)

const MpkmCpuCode *
mpkm_cpu_code(MpkmCpuLevel level)
{
#if defined(__x86_64__)
  /* These also ask whether the operating system saves the registers. */
  bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
              __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
  if (level == MPKM_CPU_AVX2 && avx2)
    return &mpkm_cpu_avx2;
  if (level == MPKM_CPU_AVX512 && avx2 && __builtin_cpu_supports("avx512f") &&
      __builtin_cpu_supports("avx512bw"))
    return &mpkm_cpu_avx512;
#elif defined(__aarch64__) && defined(__AARCH64EL__)
  if (level == MPKM_CPU_NEON)
    return &mpkm_cpu_neon;
#endif
  return level == MPKM_CPU_PLAIN ? &mpkm_cpu_plain : NULL;
}

bool
mpkm_cpu_has_level(MpkmCpuLevel level)
{
  return mpkm_cpu_code(level) != NULL;
}

MpkmCpuLevel
mpkm_cpu_best_level(void)
{
  MpkmCpuLevel level = LEVEL_COUNT - 1;
  while (!mpkm_cpu_has_level(level))
    level--;
  return level;
}

const char *
mpkm_cpu_level_name(MpkmCpuLevel level)
{
  return level_names[level];
}

bool
mpkm_cpu_find_level(const char *name, MpkmCpuLevel *level)
{
  for (size_t i = 0; i < LEVEL_COUNT; i++) {
    if (strcmp(name, level_names[i]) == 0) {
      *level = (MpkmCpuLevel)i;
      return true;
    }
  }
  return false;
}

static size_t
whole_size(size_t size)
{
  return mpkm_round_up(size ? size : 1, MPKM_CPU_ALIGN);
}

void *
mpkm_cpu_alloc_unzeroed(size_t size)
{
  return aligned_alloc(MPKM_CPU_ALIGN, whole_size(size));
}

void *
mpkm_cpu_alloc(size_t size)
{
  void *memory = mpkm_cpu_alloc_unzeroed(size);
  return memory ? memset(memory, 0, whole_size(size)) : NULL;
}

void *
mpkm_cpu_take(MpkmCpuArena *arena, size_t size)
{
  size_t start = arena->size;
  arena->size += whole_size(size) + 2 * (size_t)MPKM_CPU_ALIGN;
  return arena->memory ? arena->memory + start : NULL;
}
