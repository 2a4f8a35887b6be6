/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Lays a machine out for the vector code, and drives that through decisions and descent. */
#include "mpkm/core/cpu.h"

#include <stdlib.h>
#include <string.h>

#include "mpkm/core/cpu_code.h"
#include "mpkm/core/error.h"
#include "mpkm/core/mp.h"

/* Descent keeps the kernels of as many samples as fit: 7,000 with the most vectors. */
#define KERNEL_CACHE_BYTES (16 << 20)

typedef struct CpuBackend {
  MpkmBackend base;
  const MpkmCpuCode *code;
} CpuBackend;

typedef struct CpuSession {
  MpkmSession base;
  const MpkmCpuCode *code;
  MpkmCpuMachine machine;
  uint32_t head_count;
  MpkmCpuHead *heads;
  MpkmCpuKernel *kernel;
  int8_t padded_sample[MPKM_MAX_FEATURES];
  MpkmCpuTerms terms;
} CpuSession;

/* Laying out */

static bool
prepare_set(const CpuSession *session, MpkmCpuSet *set, const int8_t *rows, uint32_t count)
{
  const MpkmCpuMachine *machine = &session->machine;
  size_t lanes = session->code->lanes;
  size_t features = machine->features;

  set->count = count;
  set->rows = rows;
  if (machine->row_size != features)
    set->rows = set->padded_rows = mpkm_cpu_alloc((size_t)count * machine->row_size);
  set->columns = mpkm_cpu_alloc(mpkm_round_up(count, lanes) * machine->column_count);
  if (!set->columns || (count > 0 && !set->rows))
    return false;

  for (size_t j = 0; set->padded_rows && j < count; j++)
    memcpy(set->padded_rows + j * machine->row_size, rows + j * features, features);

  /* Spare lanes repeat the last vector, so that they do not disturb the pivot. */
  for (size_t j = 0; j < mpkm_round_up(count, lanes); j++) {
    const int8_t *row = rows + (j < count ? j : count - 1) * features;
    size_t place = j % lanes;
    int8_t *lane = set->columns + (j - place) * machine->column_count + 2 * place % lanes +
                   (2 * place >= lanes);
    for (size_t i = 0; i < features; i++)
      lane[i * lanes] = row[i];
  }
  return true;
}

static void
clear_set(MpkmCpuSet *set)
{
  free(set->padded_rows);
  free(set->columns);
}

static bool
prepare_head(const CpuSession *session, MpkmCpuHead *prepared, const MpkmHead *head)
{
  prepared->count = session->machine.shared.count + head->own_count;
  prepared->gamma = head->decision_gamma;

  size_t padded_count = mpkm_round_up(prepared->count, MPKM_CPU_WORD);
  for (int side = 0; side < MPKM_SIDES; side++) {
    int16_t *weights = prepared->weights[side] = mpkm_cpu_alloc(padded_count * sizeof *weights);
    if (!weights)
      return false;
    memcpy(weights, head->weights[side], prepared->count * sizeof *weights);
    for (size_t j = prepared->count; j < padded_count; j++)
      weights[j] = INT16_MIN;
    prepared->bias[side] = head->bias[side];
    prepared->reach[side] = head->decision_gamma;
  }
  return prepare_set(session, &prepared->own, head->own, head->own_count);
}

static void
cpu_detach(MpkmSession *base)
{
  CpuSession *session = (CpuSession *)base;
  for (uint32_t h = 0; session->heads && h < session->head_count; h++) {
    clear_set(&session->heads[h].own);
    free(session->heads[h].weights[MPKM_PLUS]);
    free(session->heads[h].weights[MPKM_MINUS]);
  }
  clear_set(&session->machine.shared);
  free(session->heads);
  free(session->kernel);
  free(session);
}

/* A session for some of the machine's heads. */
static CpuSession *
prepare_session(MpkmBackend *backend, const MpkmMachine *machine, const MpkmHead *heads,
                uint32_t head_count, MpkmError *error)
{
  CpuSession *session = mpkm_cpu_alloc(sizeof *session);
  if (!session) {
    mpkm_fail_memory(error);
    return NULL;
  }

  int32_t term_count = 2 * (int32_t)machine->features;
  session->code = ((CpuBackend *)backend)->code;
  session->machine = (MpkmCpuMachine){
      .features = machine->features,
      .row_size = (uint32_t)mpkm_round_up(machine->features, MPKM_CPU_ROW_CHUNK),
      .column_count = (uint32_t)mpkm_round_up(machine->features, MPKM_CPU_COLUMN_GROUP),
      .fraction_bits = mpkm_fraction_bits(machine->width),
      .kernel_gamma = machine->kernel_gamma,
      .lowest_kernel = -((machine->kernel_gamma + term_count - 1) / term_count),
  };
  session->head_count = head_count;
  session->heads = mpkm_cpu_alloc(head_count * sizeof *session->heads);
  session->kernel = mpkm_cpu_alloc(mpkm_cpu_kernel_size(MPKM_MAX_VECTORS));

  bool ok = session->heads && session->kernel &&
            prepare_set(session, &session->machine.shared, machine->shared, machine->shared_count);
  for (uint32_t h = 0; ok && h < head_count; h++)
    ok = prepare_head(session, &session->heads[h], &heads[h]);
  if (ok)
    return session;
  cpu_detach(&session->base);
  mpkm_fail_memory(error);
  return NULL;
}

static MpkmSession *
cpu_attach(MpkmBackend *backend, const MpkmMachine *machine, MpkmError *error)
{
  return (MpkmSession *)prepare_session(backend, machine, machine->heads, machine->head_count,
                                        error);
}

/* Deciding */

static const int8_t *
pad_sample(CpuSession *session, const int8_t *sample)
{
  if (session->machine.row_size == session->machine.features)
    return sample;
  return memcpy(session->padded_sample, sample, session->machine.features);
}

static void
bound_shared(CpuSession *session, const int8_t *sample, MpkmCpuKernel *kernel)
{
  MpkmCpuMachine *machine = &session->machine;
  memset(kernel->exact, 0, sizeof kernel->exact);
  if (machine->shared.count > 0)
    session->code->bound(machine, &machine->shared, sample, kernel->values);
}

/* Replaces the last head's part of the kernel, and keeps what it found out about the shared one. */
static void
bound_own(CpuSession *session, MpkmCpuHead *head, const int8_t *sample, MpkmCpuKernel *kernel)
{
  size_t first = session->machine.shared.count;
  if (head->own.count > 0) {
    uint64_t shared_bits = (UINT64_C(1) << first % MPKM_CPU_WORD) - 1;
    for (size_t word = first / MPKM_CPU_WORD; word * MPKM_CPU_WORD < head->count; word++) {
      kernel->exact[word] &= shared_bits;
      shared_bits = 0;
    }
    session->code->bound(&session->machine, &head->own, sample, kernel->values + first);
  }
  for (size_t j = head->count; j < mpkm_round_up(head->count, MPKM_CPU_WORD); j++)
    kernel->values[j] = INT16_MAX;
}

/* mpkm_normalise() in closed form: either both sides are active, or the higher one alone. */
static void
normalise(int32_t norm_gamma, MpkmDecision *decision)
{
  int32_t plus = decision->z[MPKM_PLUS];
  int32_t minus = decision->z[MPKM_MINUS];
  int32_t alone = (plus > minus ? plus : minus) - norm_gamma;
  int32_t both = (plus + minus - norm_gamma) >> 1;
  int32_t z = alone > both ? alone : both;
  decision->p[MPKM_PLUS] = plus > z ? plus - z : 0;
  decision->p[MPKM_MINUS] = minus > z ? minus - z : 0;
}

static bool
cpu_decide(MpkmSession *base, const int8_t *samples, size_t count, MpkmDecision *decisions,
           MpkmError *error)
{
  (void)error;
  CpuSession *session = (CpuSession *)base;
  for (size_t i = 0; i < count; i++, samples += session->machine.features) {
    const int8_t *sample = pad_sample(session, samples);
    bound_shared(session, sample, session->kernel);
    for (uint32_t h = 0; h < session->head_count; h++, decisions++) {
      bound_own(session, &session->heads[h], sample, session->kernel);
      session->code->decide(&session->machine, &session->heads[h], sample, session->kernel,
                            &session->terms, decisions->z);
      normalise(base->machine->norm_gamma, decisions);
    }
  }
  return true;
}

/* Descending */

typedef struct Training {
  CpuSession *session; /* with one head, which is the one that moves */
  const MpkmMachine *machine;
  const MpkmDescent *descent;
  MpkmGradient gradient;
  char *cache; /* the kernels of the first cache_count samples */
  size_t cache_count;
  size_t kernel_size;
} Training;

/* The cache only saves time, so training goes on without it if memory is short. */
static void
open_cache(Training *training)
{
  const MpkmDescent *descent = training->descent;
  training->kernel_size = mpkm_cpu_kernel_size(training->session->heads->count);

  uint64_t visits = (uint64_t)descent->steps * descent->batch;
  uint64_t count = visits > descent->count ? visits - descent->count : 0;
  if (count > descent->count)
    count = descent->count;
  if (count > KERNEL_CACHE_BYTES / training->kernel_size)
    count = KERNEL_CACHE_BYTES / training->kernel_size;
  if (count > 0)
    training->cache = aligned_alloc(MPKM_CPU_ALIGN, count * training->kernel_size);
  training->cache_count = training->cache ? count : 0;
}

/* mpkm_gradient_add() on one side, over the few terms that can be active. */
static void
add_slopes(Training *training, int side, int32_t z, bool own_side)
{
  const MpkmCpuTerms *terms = &training->session->terms;
  const int32_t *values = terms->values[side];
  bool bias_active = training->session->heads->bias[side] > z;

  uint32_t active = bias_active;
  for (size_t i = 0; i < terms->count; i++)
    active += values[i] > z;

  int32_t share = (1 << MPKM_GRADIENT_BITS) >> mpkm_floor_log2(active);
  int32_t slope = own_side ? -share : share;
  for (size_t i = 0; i < terms->count; i++)
    training->gradient.weights[side][terms->vectors[i]] += slope & -(values[i] > z);
  training->gradient.bias[side] += bias_active ? slope : 0;
}

static void
learn_sample(Training *training, size_t index, bool seen)
{
  CpuSession *session = training->session;
  const MpkmMachine *machine = training->machine;
  const int8_t *sample =
      pad_sample(session, training->descent->samples + index * machine->features);

  bool cached = index < training->cache_count;
  MpkmCpuKernel *kernel =
      cached ? (MpkmCpuKernel *)(training->cache + index * training->kernel_size) : session->kernel;
  if (!cached || !seen) {
    bound_shared(session, sample, kernel);
    bound_own(session, session->heads, sample, kernel);
  }

  MpkmDecision decision;
  session->code->decide(&session->machine, session->heads, sample, kernel, &session->terms,
                        decision.z);
  normalise(machine->norm_gamma, &decision);

  int own_side = training->descent->sides[index];
  training->gradient.cost += mpkm_cost(machine->norm_gamma, &decision, own_side);
  if (decision.p[MPKM_PLUS] == 0 || decision.p[MPKM_MINUS] == 0)
    return;
  for (int side = 0; side < MPKM_SIDES; side++)
    add_slopes(training, side, decision.z[side], side == own_side);
}

/* Moves the head itself, which an observer may look at, and copies it to the session. */
static void
move_head(Training *training, MpkmHead *head)
{
  const MpkmCpuCode *code = training->session->code;
  MpkmCpuHead *prepared = training->session->heads;
  unsigned rate_shift = training->descent->rate_shift;
  int32_t top = mpkm_max_value(training->machine->width);

  code->update(head->bias, training->gradient.bias, MPKM_SIDES, rate_shift, top);
  for (int side = 0; side < MPKM_SIDES; side++) {
    code->update(head->weights[side], training->gradient.weights[side], prepared->count, rate_shift,
                 top);
    memcpy(prepared->weights[side], head->weights[side], prepared->count * sizeof(int16_t));
    prepared->bias[side] = head->bias[side];
  }
}

/* Returns false if it was cancelled. */
static bool
take_steps(Training *training, MpkmHead *head)
{
  const MpkmDescent *descent = training->descent;
  uint32_t previous_cost = 0;
  uint64_t visits = 0;

  for (uint32_t index = 0; index < descent->steps; index++, visits += descent->batch) {
    size_t first = visits % descent->count;
    training->gradient.cost = 0;
    for (size_t i = 0; i < descent->batch; i++)
      learn_sample(training, first + i, visits >= descent->count);
    move_head(training, head);

    uint32_t cost = training->gradient.cost;
    head->decision_gamma = mpkm_anneal(descent, head->decision_gamma, previous_cost, cost);
    training->session->heads->gamma = head->decision_gamma;
    previous_cost = cost;

    MpkmStep step = {index, cost, head->decision_gamma};
    if (descent->observe && !descent->observe(&step, descent->data))
      return false;
  }
  return true;
}

static bool
cpu_descend(MpkmBackend *backend, const MpkmMachine *machine, MpkmHead *head,
            const MpkmDescent *descent, MpkmError *error)
{
  Training training = {.machine = machine, .descent = descent};
  training.session = prepare_session(backend, machine, head, 1, error);
  if (!training.session)
    return false;

  open_cache(&training);
  bool finished = take_steps(&training, head);
  free(training.cache);
  cpu_detach(&training.session->base);
  return finished || mpkm_fail(error, MPKM_ERROR_CANCELLED, "training was cancelled");
}

static void
cpu_close(MpkmBackend *backend)
{
  free(backend);
}

MpkmBackend *
mpkm_cpu_open(MpkmCpuLevel level, MpkmError *error)
{
  static const MpkmBackendOps ops = {cpu_attach, cpu_detach, cpu_decide, cpu_descend, cpu_close};
  const char *name = mpkm_cpu_level_name(level);
  const MpkmCpuCode *code = mpkm_cpu_code(level);
  if (!code) {
    mpkm_error_set(error, MPKM_ERROR_DEVICE,
                   "this CPU cannot run the backend \"%s\"; \"cpu\" chooses the best that it can",
                   name);
    return NULL;
  }

  /* Decisions split and join lanes in little-endian order. The backend's name tells of this. */
  if (__BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__)
    return mpkm_reference_open(error);

  CpuBackend *backend = malloc(sizeof *backend);
  if (backend)
    *backend = (CpuBackend){{&ops, name, level}, code};
  else
    mpkm_fail_memory(error);
  return (MpkmBackend *)backend;
}
