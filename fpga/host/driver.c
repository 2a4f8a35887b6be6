/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fpga/host/driver.h"

#include <stdlib.h>
#include <string.h>

#include "fpga/host/cache.h"
#include "fpga/host/words.h"
#include "mpkm/core/error.h"

/* Enough for a whole batch with its sides, and for the most vectors with a padded last group. */
#define INPUT_WORDS (2 * MPKM_MAX_VECTORS * MPKM_MAX_FEATURES / 4)
#define OUTPUT_WORDS (MPKM_MAX_BATCH * MPKM_DECISION_WORDS)

struct MpkmDriver {
  MpkmDevice device;
  MpkmCoreSizes sizes; /* as first seen; never changes */
  bool lost;           /* a failure left the core's state unknown */
  MpkmCache vectors;
  MpkmCache weights; /* in rows of one slot a lane */
  uint32_t input[INPUT_WORDS];
  uint32_t output[OUTPUT_WORDS];
};

MpkmDriver *
mpkm_driver_new(MpkmLink *link, MpkmError *error)
{
  MpkmDriver *driver = calloc(1, sizeof *driver);
  if (!driver) {
    link->close(link);
    mpkm_fail_memory(error);
    return NULL;
  }

  driver->device.link = link;
  const MpkmCoreSizes *sizes = &driver->device.sizes;
  if (!mpkm_device_claim(&driver->device, error) ||
      !mpkm_cache_init(&driver->vectors, sizes->rows, sizes->units, error) ||
      !mpkm_cache_init(&driver->weights, sizes->slots / sizes->lanes,
                       sizes->lanes * sizeof(uint32_t), error)) {
    mpkm_driver_free(driver);
    return NULL;
  }
  driver->sizes = *sizes;
  return driver;
}

void
mpkm_driver_free(MpkmDriver *driver)
{
  driver->device.link->close(driver->device.link);
  mpkm_cache_free(&driver->vectors);
  mpkm_cache_free(&driver->weights);
  free(driver);
}

static bool
check_head(const MpkmCoreSizes *sizes, const MpkmMachine *machine, const MpkmHead *head,
           MpkmError *error)
{
  uint32_t count = machine->shared_count + head->own_count;
  uint32_t rows = mpkm_vector_rows(machine->shared_count, machine->features, sizes->units) +
                  mpkm_vector_rows(head->own_count, machine->features, sizes->units);
  if (count <= sizes->vectors && rows <= sizes->rows)
    return true;

  /* One group is set aside, since shared and own vectors may each end in a partial one. */
  uint64_t groups = sizes->rows / machine->features;
  uint64_t room = groups > 0 ? (groups - 1) * sizes->units : 0;
  uint32_t most = room < sizes->vectors ? (uint32_t)room : sizes->vectors;
  return mpkm_fail(error, MPKM_ERROR_LIMIT,
                   "the model has %u stored vectors of %u features in a decision, and this core "
                   "holds %u; enrol with `mpkm enroll --max-vectors %u` or mpkmtrain's "
                   "max-vectors, or use a larger core",
                   count, machine->features, most, most);
}

bool
mpkm_driver_check(const MpkmDriver *driver, const MpkmMachine *machine, MpkmError *error)
{
  const MpkmCoreSizes *sizes = &driver->sizes;
  if (machine->width != sizes->width)
    return mpkm_fail(error, MPKM_ERROR_LIMIT, "the model is %u bits wide, and this core %u",
                     machine->width, sizes->width);
  if (machine->features > sizes->features)
    return mpkm_fail(error, MPKM_ERROR_LIMIT, "the model has %u features, and this core takes %u",
                     machine->features, sizes->features);
  for (uint32_t i = 0; i < machine->head_count; i++) {
    if (!check_head(sizes, machine, &machine->heads[i], error))
      return false;
  }
  return true;
}

static bool
run(MpkmDriver *driver, MpkmJob *job, MpkmOperation operation, size_t input_count,
    size_t output_count, MpkmError *error)
{
  job->operation = operation;
  job->input = driver->input;
  job->input_count = input_count;
  job->output = driver->output;
  job->output_count = output_count;
  driver->lost = !mpkm_device_run(&driver->device, job, error);
  return !driver->lost;
}

static bool
refuse_result(MpkmDriver *driver, MpkmError *error)
{
  driver->lost = true;
  return mpkm_fail(error, MPKM_ERROR_DEVICE, "the core gave an impossible result");
}

static bool
recover(MpkmDriver *driver, MpkmError *error)
{
  mpkm_cache_empty(&driver->vectors);
  mpkm_cache_empty(&driver->weights);
  if (!mpkm_device_claim(&driver->device, error))
    return false;
  if (memcmp(&driver->sizes, &driver->device.sizes, sizeof driver->sizes) != 0)
    return mpkm_fail(error, MPKM_ERROR_DEVICE, "the core was replaced by one of other sizes");
  driver->lost = false;
  return true;
}

static MpkmContent
vector_content(const MpkmDriver *driver, const int8_t *vectors, uint32_t count, uint32_t features)
{
  return (MpkmContent){vectors, (size_t)count * features, features,
                       mpkm_vector_rows(count, features, driver->sizes.units)};
}

static bool
load_vectors(MpkmDriver *driver, const MpkmContent *content, uint32_t *row, MpkmError *error)
{
  if (content->size == 0 || mpkm_cache_find(&driver->vectors, content, row))
    return true;

  *row = mpkm_cache_add(&driver->vectors, content);
  MpkmJob job = {.registers[MPKM_REG_OWN_ROW] = *row};
  size_t words = mpkm_pack_vectors(content->bytes, content->size / content->shape, content->shape,
                                   driver->sizes.units, driver->input);
  return run(driver, &job, MPKM_OP_LOAD_VECTORS, words, 0, error);
}

static bool
place_vectors(MpkmDriver *driver, const MpkmMachine *machine, const MpkmHead *head, MpkmJob *job,
              MpkmError *error)
{
  uint32_t features = machine->features;
  MpkmContent shared = vector_content(driver, machine->shared, machine->shared_count, features);
  MpkmContent own = vector_content(driver, head->own, head->own_count, features);
  uint32_t *shared_row = &job->registers[MPKM_REG_SHARED_ROW];
  uint32_t *own_row = &job->registers[MPKM_REG_OWN_ROW];

  if (!load_vectors(driver, &shared, shared_row, error) ||
      !load_vectors(driver, &own, own_row, error))
    return false;
  if (shared.size == 0 || mpkm_cache_find(&driver->vectors, &shared, shared_row))
    return true;

  /* The shared vectors lay so that the head's own fitted on neither side, and pushed them out. */
  mpkm_cache_empty(&driver->vectors);
  return load_vectors(driver, &shared, shared_row, error) &&
         load_vectors(driver, &own, own_row, error);
}

/* Packs the head's weights into the input. The biases follow them, but live in a register. */
static MpkmContent
weight_content(MpkmDriver *driver, const MpkmMachine *machine, const MpkmHead *head)
{
  uint32_t count = mpkm_pack_weights(machine, head, driver->input) - 1;
  uint32_t lanes = driver->sizes.lanes;
  return (MpkmContent){driver->input, count * sizeof(uint32_t), 0, (count + lanes - 1) / lanes};
}

/* Makes the core hold the head, and fills in the settings that use it. */
static bool
place_head(MpkmDriver *driver, const MpkmMachine *machine, const MpkmHead *head, MpkmJob *job,
           MpkmError *error)
{
  mpkm_set_head(job, machine, head);
  if ((driver->lost && !recover(driver, error)) ||
      !place_vectors(driver, machine, head, job, error))
    return false;

  MpkmContent content = weight_content(driver, machine, head);
  uint32_t row;
  bool held = mpkm_cache_find(&driver->weights, &content, &row);
  if (!held)
    row = mpkm_cache_add(&driver->weights, &content);
  job->registers[MPKM_REG_WEIGHT_SLOT] = row * driver->sizes.lanes;
  return held || run(driver, job, MPKM_OP_LOAD_WEIGHTS, content.size / sizeof(uint32_t), 0, error);
}

bool
mpkm_driver_decide(MpkmDriver *driver, const MpkmMachine *machine, const MpkmHead *head,
                   const int8_t *samples, size_t count, MpkmDecision *decisions, MpkmError *error)
{
  MpkmJob job = {0};
  if (!place_head(driver, machine, head, &job, error))
    return false;

  size_t words = mpkm_pack_samples(samples, NULL, count, machine->features, driver->input);
  if (!run(driver, &job, MPKM_OP_DECIDE, words, count * MPKM_DECISION_WORDS, error))
    return false;
  for (size_t i = 0; i < count; i++) {
    if (!mpkm_unpack_decision(driver->output + i * MPKM_DECISION_WORDS, machine,
                              decisions + i * machine->head_count))
      return refuse_result(driver, error);
  }
  return true;
}

bool
mpkm_driver_step(MpkmDriver *driver, const MpkmMachine *machine, MpkmHead *head,
                 const MpkmDescent *descent, size_t first, uint32_t *cost, MpkmError *error)
{
  MpkmJob job = {0};
  if (!place_head(driver, machine, head, &job, error))
    return false;

  mpkm_set_descent(&job, machine, descent, *cost);
  size_t words =
      mpkm_pack_samples(descent->samples + first * machine->features, descent->sides + first,
                        descent->batch, machine->features, driver->input);
  if (!run(driver, &job, MPKM_OP_TRAIN, words, MPKM_REPORT_WORDS, error))
    return false;
  uint32_t new_cost = driver->output[0];
  uint32_t new_gamma = driver->output[1];
  if (new_gamma < 1 || new_gamma > (uint32_t)head->decision_gamma)
    return refuse_result(driver, error);

  job.keep_settings = true;
  size_t pairs = machine->shared_count + head->own_count + 1;
  if (!run(driver, &job, MPKM_OP_READ_WEIGHTS, 0, pairs, error))
    return false;

  *cost = new_cost;
  head->decision_gamma = (int32_t)new_gamma;
  mpkm_unpack_weights(driver->output, machine, head);
  MpkmContent content = weight_content(driver, machine, head);
  mpkm_cache_rewrite(&driver->weights, job.registers[MPKM_REG_WEIGHT_SLOT] / driver->sizes.lanes,
                     &content);
  return true;
}
