/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Drives the vector code through decisions and descent. */
#include "mpkm/cpu/cpu.h"

#include <stdlib.h>
#include <string.h>

#include "mpkm/core/error.h"
#include "mpkm/core/mp.h"
#include "mpkm/cpu/index.h"
#include "mpkm/cpu/layout.h"
#include "mpkm/cpu/pool.h"

/* Descent keeps the kernels of as many samples as fit: 7,000 with the most vectors. */
#define KERNEL_CACHE_BYTES (16 << 20)

#define ANY_DEPTH (1 << 20)   /* more than two values of z can differ */
#define SHARED_SET UINT32_MAX /* in the place of a head's number */

typedef struct CpuBackend {
  MpkmBackend base;
  const MpkmCpuCode *code;
  MpkmCpuLayouts layouts;
} CpuBackend;

typedef struct CpuSession {
  MpkmSession base;
  const MpkmCpuCode *code;
  MpkmCpuLayout *layout;
  MpkmCpuMachine machine;
  uint32_t head_count;
  MpkmCpuHead *heads;
  char *kernels; /* for one batch */
  size_t kernel_size;
  int8_t padded_samples[MPKM_CPU_BATCH * MPKM_MAX_FEATURES];
  MpkmCpuBatch *batch;
  /* At most one of these is set: */
  MpkmCpuIndex *index;
  MpkmCpuPool *pool;
  bool shortcut_is_filled;
} CpuSession;

static void
cpu_detach(MpkmSession *base)
{
  CpuSession *session = (CpuSession *)base;
  mpkm_cpu_layout_release(session->layout);
  free(session->index);
  free(session->pool);
  free(session->heads);
  free(session->kernels);
  free(session->batch);
  free(session);
}

/* Takes the layout over, which is NULL if memory was short. */
static CpuSession *
new_session(const CpuBackend *backend, MpkmCpuLayout *layout, MpkmError *error)
{
  CpuSession *session = layout ? mpkm_cpu_alloc(sizeof *session) : NULL;
  if (!session) {
    if (layout)
      mpkm_cpu_layout_release(layout);
    mpkm_fail_memory(error);
    return NULL;
  }

  session->code = backend->code;
  session->layout = layout;
  session->head_count = layout->head_count;
  session->heads = mpkm_cpu_alloc(layout->head_count * sizeof *session->heads);
  session->kernel_size = layout->kernel_size;
  /* Not zeroed, since most machines touch little of these. */
  session->kernels = mpkm_cpu_alloc_unzeroed(MPKM_CPU_BATCH * session->kernel_size);
  session->batch = mpkm_cpu_alloc_unzeroed(sizeof *session->batch);
  if (!session->heads || !session->kernels || !session->batch) {
    cpu_detach(&session->base);
    mpkm_fail_memory(error);
    return NULL;
  }

  mpkm_cpu_layout_copy(layout, &session->machine, session->heads);
  /* These only save time, so the session goes on without them if memory is short. */
  session->index = layout->index ? mpkm_cpu_index_borrow(layout->index) : NULL;
  session->pool = layout->pool ? mpkm_cpu_pool_borrow(layout->pool) : NULL;
  return session;
}

static MpkmSession *
cpu_attach(MpkmBackend *base, const MpkmMachine *machine, MpkmError *error)
{
  CpuBackend *backend = (CpuBackend *)base;
  return (MpkmSession *)new_session(backend, mpkm_cpu_layout_share(&backend->layouts, machine),
                                    error);
}

/* Deciding */

/* Takes as many of the samples as fit, with the session's own kernels. */
static void
start_batch(CpuSession *session, const int8_t *samples, size_t count)
{
  const MpkmCpuMachine *machine = &session->machine;
  MpkmCpuBatch *batch = session->batch;
  batch->count = count < MPKM_CPU_BATCH ? count : MPKM_CPU_BATCH;
  for (size_t i = 0; i < batch->count; i++)
    batch->kernels[i] = (MpkmCpuKernel *)(session->kernels + i * session->kernel_size);

  batch->samples = samples;
  if (machine->row_size == machine->features)
    return;
  batch->samples = session->padded_samples;
  for (size_t i = 0; i < batch->count; i++, samples += machine->features)
    memcpy(session->padded_samples + i * machine->row_size, samples, machine->features);
}

/* Starts the kernels afresh for the shared vectors or for a head's own, and keeps what is known of
 * those before them. */
static void
bound_set(CpuSession *session, uint32_t head)
{
  const MpkmCpuBatch *batch = session->batch;
  MpkmCpuLayout *layout = session->layout;
  bool is_shared = head == SHARED_SET;
  MpkmCpuSet *set = is_shared ? &session->machine.shared : &session->heads[head].own;
  size_t first = is_shared ? 0 : session->machine.shared.count;
  if (set->count == 0)
    return;
  if (!set->has_columns) {
    mpkm_cpu_layout_fill_columns(layout,
                                 is_shared ? &layout->machine.shared : &layout->heads[head].own);
    set->has_columns = true;
  }
  session->code->bound(&session->machine, set, batch->samples, batch->kernels, batch->count, first);

  size_t end = first + set->count;
  uint64_t kept = (UINT64_C(1) << first % MPKM_CPU_WORD) - 1;
  for (size_t word = first / MPKM_CPU_WORD; word * MPKM_CPU_WORD < end; word++, kept = 0) {
    for (size_t i = 0; i < batch->count; i++)
      batch->kernels[i]->exact[word] &= kept;
  }
  for (size_t i = 0; end % MPKM_CPU_WORD != 0 && i < batch->count; i++) {
    for (size_t j = 0; j < MPKM_CPU_WORD; j++)
      batch->kernels[i]->values[end + j] = INT16_MAX;
  }
}

/* mpkm_normalise() in closed form: either both sides are active, or the higher one alone. */
static MpkmDecision
normalise(int32_t norm_gamma, const int32_t sides[MPKM_SIDES])
{
  int32_t plus = sides[MPKM_PLUS];
  int32_t minus = sides[MPKM_MINUS];
  int32_t alone = (plus > minus ? plus : minus) - norm_gamma;
  int32_t both = (plus + minus - norm_gamma) >> 1;
  int32_t z = alone > both ? alone : both;
  return (MpkmDecision){{plus, minus}, {plus > z ? plus - z : 0, minus > z ? minus - z : 0}};
}

/* These three decide on as many of the samples as fit, and return that number. `only` marks some
 * heads, or is NULL for all. */
static size_t
decide_each_head(CpuSession *session, const bool *only, const int8_t *samples, size_t count,
                 MpkmDecision *decisions)
{
  MpkmCpuMachine *machine = &session->machine;
  MpkmCpuBatch *batch = session->batch;
  start_batch(session, samples, count);
  bound_set(session, SHARED_SET);
  for (uint32_t h = 0; h < session->head_count; h++) {
    if (only && !only[h])
      continue;
    bound_set(session, h);
    session->code->decide(machine, &session->heads[h], batch);
    for (size_t i = 0; i < batch->count; i++)
      decisions[i * session->head_count + h] =
          normalise(session->base.machine->norm_gamma, batch->z[i]);
  }
  return batch->count;
}

static size_t
decide_by_index(CpuSession *session, const int8_t *samples, size_t count, MpkmDecision *decisions)
{
  MpkmCpuIndex *index = session->index;
  int32_t norm_gamma = session->base.machine->norm_gamma;
  start_batch(session, samples, count);
  count = session->batch->count;
  session->code->look_up(&session->machine, index, session->batch);

  size_t heads = session->head_count;
  for (size_t i = 0; i < count; i++, decisions += heads) {
    const int32_t *plus = index->z[i][MPKM_PLUS];
    const int32_t *minus = index->z[i][MPKM_MINUS];
    for (size_t h = 0; h < heads; h++)
      decisions[h] = normalise(norm_gamma, (int32_t[]){plus[h], minus[h]});
    if (memchr(index->in_doubt[i], true, heads))
      decide_each_head(session, index->in_doubt[i], samples + i * session->machine.features, 1,
                       decisions);
  }
  return count;
}

static size_t
decide_in_pool(CpuSession *session, const int8_t *samples, size_t count, MpkmDecision *decisions)
{
  MpkmCpuMachine *machine = &session->machine;
  MpkmCpuPool *pool = session->pool;
  int32_t norm_gamma = session->base.machine->norm_gamma;
  count = count < pool->most_samples ? count : pool->most_samples;
  for (pool->count = 0; pool->count < count;) {
    start_batch(session, samples + pool->count * machine->features, count - pool->count);
    bound_set(session, SHARED_SET);
    session->code->admit(machine, pool, session->batch);
  }

  mpkm_cpu_pool_charge(pool, session->code->decide_pool(machine, pool));
  for (size_t i = 0; i < count; i++) {
    int32_t(*z)[MPKM_SIDES] = (void *)&pool->z[i * pool->group_count];
    for (size_t h = 0, heads = session->head_count; h < heads; h++)
      *decisions++ = normalise(norm_gamma, z[h]);
  }
  return count;
}

static bool
cpu_decide(MpkmSession *base, const int8_t *samples, size_t count, MpkmDecision *decisions,
           MpkmError *error)
{
  (void)error;
  CpuSession *session = (CpuSession *)base;
  MpkmCpuPool *pool = session->pool;
  session->batch->depth = base->needs_z ? ANY_DEPTH : base->machine->norm_gamma;
  if (!session->shortcut_is_filled)
    mpkm_cpu_layout_fill_shortcut(session->layout);
  session->shortcut_is_filled = true;
  while (count > 0) {
    size_t done;
    if (session->index) {
      done = decide_by_index(session, samples, count, decisions);
    } else if (pool && pool->rest <= 0) {
      done = decide_in_pool(session, samples, count, decisions);
    } else {
      done = decide_each_head(session, NULL, samples, count, decisions);
      if (pool)
        pool->rest -= (int64_t)done;
    }
    samples += done * session->machine.features;
    decisions += done * session->head_count;
    count -= done;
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
} Training;

/* The cache only saves time, so training goes on without it if memory is short. */
static void
open_cache(Training *training)
{
  const MpkmDescent *descent = training->descent;
  size_t kernel_size = training->session->kernel_size;

  uint64_t visits = (uint64_t)descent->steps * descent->batch;
  uint64_t count = visits > descent->count ? visits - descent->count : 0;
  if (count > descent->count)
    count = descent->count;
  if (count > KERNEL_CACHE_BYTES / kernel_size)
    count = KERNEL_CACHE_BYTES / kernel_size;
  if (count > 0)
    training->cache = mpkm_cpu_alloc_unzeroed(count * kernel_size);
  training->cache_count = training->cache ? count : 0;
}

/* mpkm_gradient_add() for a batch, over the few terms that can be active. */
static void
add_gradients(Training *training, const uint8_t *own_sides)
{
  const MpkmCpuBatch *batch = training->session->batch;
  const MpkmCpuHead *head = training->session->heads;
  MpkmGradient *gradient = &training->gradient;
  int32_t norm_gamma = training->machine->norm_gamma;

  int32_t slopes[MPKM_CPU_BATCH][MPKM_SIDES] = {{0}};
  for (size_t i = 0; i < batch->count; i++) {
    MpkmDecision decision = normalise(norm_gamma, batch->z[i]);
    gradient->cost += mpkm_cost(norm_gamma, &decision, own_sides[i]);
    if (decision.p[MPKM_PLUS] == 0 || decision.p[MPKM_MINUS] == 0)
      continue;
    for (int side = 0; side < MPKM_SIDES; side++) {
      int32_t share =
          (1 << MPKM_GRADIENT_BITS) >> mpkm_floor_log2((uint32_t)batch->active[i][side]);
      slopes[i][side] = side == own_sides[i] ? -share : share;
      gradient->bias[side] += head->bias[side] > decision.z[side] ? slopes[i][side] : 0;
    }
  }

  for (size_t n = 0; n < batch->pair_count; n++) {
    size_t i = mpkm_pair_sample(batch->pairs[n]);
    size_t j = mpkm_pair_vector(batch->pairs[n]);
    for (int side = 0; side < MPKM_SIDES; side++) {
      bool active = head->weights[side][j] - batch->kernels[i]->values[j] > batch->z[i][side];
      gradient->weights[side][j] += slopes[i][side] & -(int32_t)active;
    }
  }
}

/* Learns from some of the samples from first to end, and returns how many. */
static size_t
learn_batch(Training *training, size_t first, size_t end, bool seen)
{
  CpuSession *session = training->session;
  MpkmCpuMachine *machine = &session->machine;
  MpkmCpuBatch *batch = session->batch;

  bool cached = first < training->cache_count;
  if (cached && end > training->cache_count)
    end = training->cache_count;
  start_batch(session, training->descent->samples + first * machine->features, end - first);
  for (size_t i = 0; cached && i < batch->count; i++)
    batch->kernels[i] = (MpkmCpuKernel *)(training->cache + (first + i) * session->kernel_size);

  if (!cached || !seen) {
    bound_set(session, SHARED_SET);
    bound_set(session, 0);
  }
  session->code->decide(machine, session->heads, batch);
  add_gradients(training, training->descent->sides + first);
  return batch->count;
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
    for (size_t end = first + descent->batch; first < end;)
      first += learn_batch(training, first, end, visits >= descent->count);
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
cpu_descend(MpkmBackend *base, const MpkmMachine *machine, MpkmHead *head,
            const MpkmDescent *descent, MpkmError *error)
{
  Training training = {.machine = machine, .descent = descent};
  CpuBackend *backend = (CpuBackend *)base;
  training.session =
      new_session(backend, mpkm_cpu_layout_new(&backend->layouts, machine, head), error);
  if (!training.session)
    return false;

  training.session->batch->depth = machine->norm_gamma;
  open_cache(&training);
  bool finished = take_steps(&training, head);
  free(training.cache);
  cpu_detach(&training.session->base);
  return finished || mpkm_fail(error, MPKM_ERROR_CANCELLED, "training was cancelled");
}

static void
cpu_close(MpkmBackend *backend)
{
  pthread_mutex_destroy(&((CpuBackend *)backend)->layouts.lock);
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
  if (!backend) {
    mpkm_fail_memory(error);
    return NULL;
  }
  *backend =
      (CpuBackend){{.ops = &ops, .name = name, .level = level}, code, {.lanes = code->lanes}};
  pthread_mutex_init(&backend->layouts.lock, NULL);
  return (MpkmBackend *)backend;
}
