/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/stream/twin.h"

#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/cpu/cpu.h"

typedef struct Twin {
  MpkmTwin base;
  MpkmVoiceSetup setup;

  MpkmExamples *examples;
  MpkmTrainingSet set;
} Twin;

/* The enrolment's backend may be closed by now, and every backend gives the same bits. */
static MpkmModel *
train(const MpkmTwin *base, MpkmError *error)
{
  MpkmBackend *backend = mpkm_cpu_open(mpkm_cpu_best_level(), error);
  MpkmModel *model =
      backend ? mpkm_train_model(&((const Twin *)base)->set, backend, NULL, NULL, error) : NULL;
  mpkm_backend_close(backend);
  return model;
}

static void
free_twin(MpkmTwin *base)
{
  Twin *twin = (Twin *)base;
  mpkm_examples_free(twin->examples, twin->set.count);
  free(twin);
}

static bool
copy_examples(MpkmExamples *copy, const MpkmExamples *examples)
{
  copy->label = examples->label ? strdup(examples->label) : NULL;
  /* The enroller has said that there is enough, and the older detector may count less of it. */
  copy->least_blocks = (examples->least_blocks + 1) / 2;
  bool ok = copy->label || !examples->label;
  for (unsigned band = 0; ok && band < MPKM_BANDS; band++) {
    const MpkmReservoir *kept = &examples->kept[band];
    copy->blocks[band] = examples->blocks[band];
    for (size_t i = 0; ok && i < kept->count; i++)
      ok = mpkm_reservoir_add(&copy->kept[band], &kept->rows[i], kept->count);
  }
  return ok;
}

MpkmTwin *
mpkm_twin_new(const MpkmCollector *collector, MpkmError *error)
{
  Twin *twin = calloc(1, sizeof *twin);
  MpkmExamples *examples = calloc(collector->count, sizeof *examples);
  if (!twin || !examples) {
    free(twin);
    free(examples);
    mpkm_fail_memory(error);
    return NULL;
  }
  *twin = (Twin){{train, free_twin},
                 collector->setup,

                 examples,
                 mpkm_collector_get_set(collector)};
  twin->set.setup = &twin->setup;

  twin->set.examples = examples;
  for (size_t i = 0; i < collector->count; i++) {
    if (!copy_examples(&examples[i], &collector->examples[i])) {
      free_twin(&twin->base);
      mpkm_fail_memory(error);
      return NULL;
    }
  }
  return &twin->base;
}
