/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Holds each level of vector code to the reference, and with --bench times it.
 *
 *   test-levels [--bench] [--rounds N] [LEVEL...]
 *
 * It prints TAP itself and needs only libc, so that a bare cross compiler can build it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mpkm/cpu/cpu.h"
#include "mpkm/cpu/kmeans.h"
#include "mpkm/cpu/product.h"
#include "tests/support/machines.h"
#include "tests/support/timing.h"

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define MAX_STEPS 17
#define MAX_ROWS 200
#define WORK 24000 /* stored features in a random machine, which keeps the reference quick */

typedef struct Pair {
  MpkmBackend *reference;
  MpkmBackend *vector;
} Pair;

static void *
must(void *pointer)
{
  if (!pointer)
    abort();
  return pointer;
}

/* Half of the time, a number at or beside the edge of a register or of the range. */
static uint32_t
awkward_count(MpkmRandom *random, uint32_t low, uint32_t high)
{
  uint32_t edge = (1U << mpkm_random_below(random, 11)) + mpkm_random_below(random, 3) - 1;
  if (mpkm_random_below(random, 2))
    return (uint32_t)mpkm_random_between(random, (int32_t)low, (int32_t)high);
  edge = edge < low ? low : edge;
  return edge > high ? high : edge;
}

static TestShape
random_shape(MpkmRandom *random, uint32_t head_count)
{
  TestShape shape = {.head_count = head_count};
  shape.width = (uint32_t)mpkm_random_between(random, MPKM_MIN_WIDTH, MPKM_MAX_WIDTH);
  shape.features = mpkm_random_below(random, 3) ? awkward_count(random, 1, MPKM_MAX_FEATURES) : 32;

  uint32_t most = shape.features <= 32 ? MPKM_MAX_VECTORS : WORK / shape.features;
  uint32_t count = awkward_count(random, 1, most);
  shape.shared_count = awkward_count(random, 0, count);
  shape.own_count = count - shape.shared_count;
  return shape;
}

/* One session takes two calls, since it carries its guesses from each sample to the next. */
static bool
same_decisions(const Pair *pair, const MpkmMachine *machine, const int8_t *samples, size_t count)
{
  size_t heads = machine->head_count;
  MpkmDecision *expected = must(calloc(2 * count * heads, sizeof *expected));
  MpkmDecision *found = expected + count * heads;
  MpkmSession *session = must(mpkm_session_new(pair->vector, machine, NULL));

  bool same = mpkm_backend_decide(pair->reference, machine, samples, count, expected, NULL);
  for (int call = 0; same && call < 2; call++) {
    same = mpkm_session_decide(session, samples, count, found, NULL) &&
           memcmp(expected, found, count * heads * sizeof *found) == 0;
  }
  mpkm_session_free(session);

  /* A new session, so that it has not yet given up deciding the heads together. */
  session = must(mpkm_session_new(pair->vector, machine, NULL));
  same = same && mpkm_session_answer(session, samples, count, found, NULL);
  for (size_t i = 0; same && i < count * heads; i++) {
    for (int side = 0; side < MPKM_SIDES; side++)
      same = same && found[i].p[side] == expected[i].p[side] &&
             (found[i].z[side] == expected[i].z[side] ||
              (found[i].p[side] == 0 && found[i].z[side] < expected[i].z[side]));
  }
  mpkm_session_free(session);
  free(expected);
  return same;
}

static bool
check_shape(const Pair *pair, MpkmRandom *random, TestShape shape, size_t sample_count)
{
  MpkmMachine machine;
  test_random_machine(random, shape, &machine);
  /* Heads of different sizes take turns with the same kernel. */
  if (shape.head_count > 1 && shape.own_count > 0)
    machine.heads[1].own_count = awkward_count(random, !shape.shared_count, shape.own_count);

  int8_t *samples = test_random_samples(random, &machine, sample_count);
  bool same = same_decisions(pair, &machine, samples, sample_count);
  free(samples);
  mpkm_machine_clear(&machine);
  return same;
}

static bool
check_decisions(const Pair *pair, MpkmRandom *random)
{
  return check_shape(pair, random, random_shape(random, 1 + mpkm_random_below(random, 3)),
                     1 + mpkm_random_below(random, 18));
}

/* More heads than one group has, or just enough for a pool. */
static TestShape
pool_shape(MpkmRandom *random)
{
  TestShape shape = random_shape(random, 3 + mpkm_random_below(random, 8));
  shape.shared_count = awkward_count(random, 1, 130);
  shape.own_count = awkward_count(random, 0, shape.features <= 32 ? 130 : 20);
  /* Now and then, more own vectors than are listed at once. */
  if (mpkm_random_below(random, 25) == 0)
    shape = (TestShape){shape.width, 4, shape.shared_count, 850, 10};
  /* Or more heads than are decided at once. */
  else if (mpkm_random_below(random, 12) == 0)
    shape = (TestShape){shape.width, shape.features, shape.shared_count, 21, 139};
  return shape;
}

static bool
check_many_heads(const Pair *pair, MpkmRandom *random)
{
  return check_shape(pair, random, pool_shape(random), 1 + mpkm_random_below(random, 9));
}

/* As with voices: each own vector lies near a shared one, and the weights are nearly alike. Most
 * own vectors are then screened out, and many lie right at the screen's limit. */
static bool
check_adapted_heads(const Pair *pair, MpkmRandom *random)
{
  TestShape shape = pool_shape(random);
  shape.features = mpkm_random_below(random, 2) ? 32 : 1 + mpkm_random_below(random, 5);
  MpkmMachine machine;
  test_random_machine(random, shape, &machine);
  int32_t start = mpkm_max_value(shape.width) / 2;
  int32_t jitter = mpkm_random_between(random, 0, 3);
  machine.kernel_gamma = mpkm_random_between(
      random, 1, 8 * (int32_t)shape.features << mpkm_fraction_bits(shape.width));
  machine.norm_gamma = mpkm_random_between(random, 1, start / 4);

  for (MpkmHead *head = machine.heads; head < machine.heads + machine.head_count; head++) {
    head->decision_gamma = 1 + start / 32 + mpkm_random_between(random, 0, jitter);
    head->bias[MPKM_PLUS] = head->bias[MPKM_MINUS] = (int16_t)-start;
    for (size_t j = 0; j < shape.shared_count + shape.own_count; j++) {
      int side = j < shape.shared_count || j % 5 == 0 ? MPKM_MINUS : MPKM_PLUS;
      head->weights[side][j] = (int16_t)(start + mpkm_random_between(random, 0, jitter));
      head->weights[!side][j] = (int16_t)-start;
    }
    for (size_t i = 0; i < (size_t)shape.own_count * shape.features; i++)
      head->own[i] = (int8_t)(machine.shared[i % ((size_t)shape.shared_count * shape.features)] ^
                              (int)mpkm_random_below(random, 16));
  }

  size_t count = mpkm_random_below(random, 8) ? 5 : 37;
  int8_t *samples = test_random_samples(random, &machine, count);
  bool same = same_decisions(pair, &machine, samples, count);
  free(samples);
  mpkm_machine_clear(&machine);
  return same;
}

/* Own vector j has the last features of shared vector j. Those keys lie from far apart, where an
 * index decides every sample, to so near that it can prove nothing. */
static bool
check_families(const Pair *pair, MpkmRandom *random)
{
  TestShape shape = random_shape(random, awkward_count(random, 1, 18));
  shape.features = mpkm_random_below(random, 3) ? awkward_count(random, 1, 40) : 64;
  shape.shared_count = shape.own_count = awkward_count(random, 1, shape.head_count > 2 ? 34 : 130);
  /* Now and then, more vectors to rule out than one list of them holds. */
  if (mpkm_random_below(random, 16) == 0)
    shape = (TestShape){shape.width, shape.features, 3, 3, 150};
  MpkmMachine machine;
  test_random_machine(random, shape, &machine);
  size_t first_key = mpkm_random_below(random, shape.features);
  int32_t start = mpkm_max_value(shape.width) / 2;
  int32_t jitter = mpkm_random_between(random, -1, 3); /* -1 keeps the random weights */

  for (MpkmHead *head = machine.heads; head < machine.heads + machine.head_count; head++) {
    for (size_t i = 0; i < (size_t)shape.own_count * shape.features; i++) {
      int change = i % shape.features < first_key ? (int)mpkm_random_below(random, 16) : 0;
      head->own[i] = (int8_t)(machine.shared[i] ^ change);
    }
    head->decision_gamma = 1 + head->decision_gamma / 16;
    for (size_t j = 0; jitter >= 0 && j < 2 * shape.own_count; j++) {
      int side = j < shape.shared_count ? MPKM_MINUS : MPKM_PLUS;
      /* An own vector that weighs more than the rest needs more than its keys to rule it out. */
      int32_t most = side == MPKM_PLUS && j % 3 == 0 ? jitter * start / 8 : jitter;
      head->weights[side][j] = (int16_t)(start + mpkm_random_between(random, 0, most));
      head->weights[!side][j] = (int16_t)-start;
    }
  }

  size_t count = 1 + mpkm_random_below(random, 11);
  int8_t *samples = test_random_samples(random, &machine, count);
  /* All but the first get a family's keys. */
  for (size_t i = 1; i < count; i++) {
    size_t family = mpkm_random_below(random, shape.shared_count);
    memcpy(samples + i * shape.features + first_key,
           machine.shared + family * shape.features + first_key, shape.features - first_key);
  }
  bool same = same_decisions(pair, &machine, samples, count);
  free(samples);
  mpkm_machine_clear(&machine);
  return same;
}

/* With one stored vector, z shows k itself, so that no error in it hides in an inactive term. */
static bool
check_kernels(const Pair *pair, MpkmRandom *random)
{
  TestShape shape = random_shape(random, 4);
  shape.shared_count = 0;
  shape.own_count = 1;
  return check_shape(pair, random, shape, 24);
}

/* Every distance is the largest or 0, and every weight and gamma is at an end of its range. */
static bool
check_extremes(const Pair *pair, MpkmRandom *random)
{
  TestShape shape = {mpkm_random_below(random, 2) ? MPKM_MAX_WIDTH : MPKM_MIN_WIDTH,
                     mpkm_random_below(random, 2) ? MPKM_MAX_FEATURES : 15, 3, 2,
                     1 + 2 * mpkm_random_below(random, 2)};
  MpkmMachine machine;
  test_random_machine(random, shape, &machine);
  int32_t top = mpkm_max_value(shape.width);
  int32_t feature_top = mpkm_max_value(mpkm_feature_bits(shape.width));

  MpkmHead *head = machine.heads + machine.head_count - 1;
  machine.kernel_gamma =
      mpkm_random_below(random, 2) ? mpkm_max_kernel_gamma(shape.width, shape.features) : 1;
  head->decision_gamma = mpkm_random_below(random, 2) ? top : 1;
  memset(machine.shared, feature_top, (size_t)shape.shared_count * shape.features);
  memset(head->own, feature_top, (size_t)shape.own_count * shape.features);
  for (int side = 0; side < MPKM_SIDES; side++) {
    head->bias[side] = (int16_t)(-1 - top);
    int32_t weight = mpkm_random_below(random, 2) ? top : -1 - top;
    for (size_t j = 0; j < shape.shared_count + shape.own_count; j++)
      head->weights[side][j] = (int16_t)weight;
  }

  int8_t samples[2 * MPKM_MAX_FEATURES];
  memset(samples, -1 - feature_top, shape.features);
  memset(samples + shape.features, feature_top, shape.features);
  bool same = same_decisions(pair, &machine, samples, 2);
  mpkm_machine_clear(&machine);
  return same;
}

typedef struct Trace {
  uint32_t last_step; /* it cancels here */
  MpkmStep steps[MAX_STEPS];
} Trace;

static bool
record_step(const MpkmStep *step, void *data)
{
  Trace *trace = data;
  trace->steps[step->index] = *step;
  return step->index != trace->last_step;
}

static bool
same_descents(const Pair *pair, MpkmRandom *random, TestShape shape, uint32_t batch,
              uint32_t batches)
{
  MpkmMachine machines[2];
  test_random_machine(random, shape, &machines[0]);
  /* A wide margin keeps the cost from being flat, so that weights move. */
  if (mpkm_random_below(random, 2))
    machines[0].norm_gamma = mpkm_max_value(shape.width);
  if (!mpkm_machine_copy(&machines[1], &machines[0], NULL))
    abort();

  size_t h = shape.head_count - 1;
  MpkmDescent descent =
      test_random_descent(random, &machines[0], &machines[0].heads[h], batch, batches);
  descent.observe = record_step;

  MpkmBackend *backends[2] = {pair->reference, pair->vector};
  Trace traces[2] = {{.last_step = mpkm_random_below(random, 8 * descent.steps)}};
  MpkmError errors[2] = {{0}};
  traces[1] = traces[0];
  for (int i = 0; i < 2; i++) {
    descent.data = &traces[i];
    mpkm_backend_descend(backends[i], &machines[i], &machines[i].heads[h], &descent, &errors[i]);
  }

  MpkmErrorCode due = traces[0].last_step < descent.steps ? MPKM_ERROR_CANCELLED : MPKM_ERROR_NONE;
  bool same = errors[0].code == due && errors[1].code == due &&
              memcmp(&traces[0], &traces[1], sizeof *traces) == 0 &&
              test_same_head(&machines[0], &machines[0].heads[h], &machines[1].heads[h]);
  test_free_descent(&descent);
  mpkm_machine_clear(&machines[0]);
  mpkm_machine_clear(&machines[1]);
  return same;
}

static bool
check_descent(const Pair *pair, MpkmRandom *random)
{
  TestShape shape = random_shape(random, 2);
  uint32_t batch = 1 + mpkm_random_below(random, 10);
  return same_descents(pair, random, shape, batch, 1 + mpkm_random_below(random, 3));
}

/* 8 batches of the largest size have more kernels than the cache holds. */
static bool
check_long_descent(const Pair *pair, MpkmRandom *random)
{
  return same_descents(pair, random, (TestShape){12, 1, 1000, 24, 1}, MPKM_MAX_BATCH, 8);
}

static size_t
find_nearest(const int8_t *row, size_t features, const int8_t *centres, size_t centre_count)
{
  size_t nearest = 0;
  long least = -1;
  for (size_t c = 0; c < centre_count; c++, centres += features) {
    long distance = 0;
    for (size_t i = 0; i < features; i++)
      distance += (row[i] - centres[i]) * (row[i] - centres[i]);
    if (least < 0 || distance < least) {
      least = distance;
      nearest = c;
    }
  }
  return nearest;
}

/* One round of Lloyd's algorithm, as kmeans.h defines it. */
static void
move_centres(const int8_t *rows, size_t count, size_t features, int8_t *centres,
             size_t centre_count)
{
  long(*sums)[MPKM_MAX_FEATURES + 1] = must(calloc(MAX_ROWS, sizeof *sums));
  for (const int8_t *row = rows; row < rows + count * features; row += features) {
    size_t nearest = find_nearest(row, features, centres, centre_count);
    for (size_t i = 0; i < features; i++)
      sums[nearest][i] += row[i];
    sums[nearest][features]++;
  }

  for (size_t c = 0; c < centre_count; c++) {
    long members = sums[c][features];
    for (size_t i = 0; members > 0 && i < features; i++) {
      long size = (labs(sums[c][i]) + members / 2) / members;
      centres[c * features + i] = (int8_t)(sums[c][i] < 0 ? -size : size);
    }
  }
  free(sums);
}

static bool
check_kmeans(const Pair *pair, MpkmRandom *random)
{
  size_t features = awkward_count(random, 1, mpkm_random_below(random, 4) ? 33 : MPKM_MAX_FEATURES);
  size_t count = awkward_count(random, 1, MAX_ROWS);
  size_t centre_count = awkward_count(random, 1, (uint32_t)count);
  int8_t rows[MAX_ROWS * MPKM_MAX_FEATURES] = {0};
  int8_t expected[sizeof rows] = {0};
  int8_t found[sizeof rows] = {0};

  /* With only the two extreme values, distances are the largest and ties are common. */
  int step = mpkm_random_below(random, 2) ? 1 : UINT8_MAX;
  for (size_t i = 0; i < count * features; i++)
    rows[i] = (int8_t)(INT8_MIN + step * mpkm_random_between(random, 0, UINT8_MAX / step));

  for (size_t c = 0; c < centre_count; c++)
    memcpy(expected + c * features, rows + (2 * c + 1) * count / (2 * centre_count) * features,
           features);
  unsigned rounds = 1 + mpkm_random_below(random, 3);
  for (unsigned round = 0; round < rounds; round++)
    move_centres(rows, count, features, expected, centre_count);

  bool same =
      mpkm_kmeans(pair->vector->level, rows, count, features, found, centre_count, rounds, NULL) &&
      memcmp(expected, found, centre_count * features) == 0;

  uint32_t nearest[MAX_ROWS];
  same = same && mpkm_nearest(pair->vector->level, rows, count, features, found, centre_count,
                              nearest, NULL);
  for (size_t i = 0; same && i < count; i++)
    same = nearest[i] == find_nearest(rows + i * features, features, found, centre_count);
  return same;
}

/* Each array is as large as it must be and no larger, so that a sanitizer sees a stray access. */
static bool
check_products(const Pair *pair, MpkmRandom *random)
{
  size_t rows = 8 * (size_t)awkward_count(random, 1, 16);
  size_t columns = 8 * (size_t)awkward_count(random, 4, 16);
  enum {
    PLAIN,
    TRANSPOSED,
    TRIANGLE
  } kind = mpkm_random_below(random, 3);
  size_t size = kind == TRIANGLE ? MPKM_TRIANGLE_SIZE(columns) : rows * columns;
  size_t inputs = kind == TRANSPOSED ? rows : columns;
  size_t outputs = kind == PLAIN ? rows : columns;
  int8_t *matrix = must(calloc(size, sizeof *matrix));
  int16_t *x = must(calloc(inputs, sizeof *x));
  int32_t *y = must(calloc(outputs, sizeof *y));
  bool extreme = mpkm_random_below(random, 8) == 0;
  for (size_t i = 0; i < size; i++)
    matrix[i] = (int8_t)mpkm_random_between(random, INT8_MIN, extreme ? INT8_MIN : INT8_MAX);
  for (size_t i = 0; i < inputs; i++)
    x[i] = (int16_t)mpkm_random_between(random, -16383, extreme ? -16383 : 16383);

  if (kind == PLAIN)
    mpkm_product(pair->vector->level, matrix, rows, columns, x, y);
  else if (kind == TRANSPOSED)
    mpkm_transposed_product(pair->vector->level, matrix, rows, columns, x, y);
  else
    mpkm_triangle_product(pair->vector->level, matrix, columns, x, y);

  bool same = true;
  const int8_t *next = matrix;
  for (size_t out = 0; out < outputs; out++) {
    int64_t sum = 0;
    for (size_t in = 0; in < (kind == TRIANGLE ? out / 8 * 8 + 8 : inputs); in++)
      sum += (int64_t)x[in] * (kind == TRANSPOSED ? matrix[in * columns + out] : *next++);
    same = same && y[out] == sum;
  }
  free(matrix);
  free(x);
  free(y);
  return same;
}

/* Timing */

#define BENCH_SAMPLES 256

typedef struct Job {
  MpkmBackend *backend;
  MpkmMachine machine;
  MpkmSession *session;
  MpkmDescent descent;
} Job;

static void
run_decisions(void *data)
{
  Job *job = data;
  MpkmDecision decisions[BENCH_SAMPLES];
  mpkm_session_decide(job->session, job->descent.samples, BENCH_SAMPLES, decisions, NULL);
}

static void
run_descent(void *data)
{
  Job *job = data;
  mpkm_backend_descend(job->backend, &job->machine, job->machine.heads, &job->descent, NULL);
}

static void
run_kmeans(void *data)
{
  Job *job = data;
  int8_t centres[BENCH_SAMPLES * 32];
  mpkm_kmeans(job->backend->level, job->machine.shared, job->machine.shared_count, 32, centres,
              BENCH_SAMPLES, 1, NULL);
}

static void
time_backend(MpkmBackend *backend)
{
  MpkmRandom random = {2};
  Job job = {.backend = backend};
  test_random_machine(&random, (TestShape){12, 32, 768, 256, 1}, &job.machine);
  job.machine.kernel_gamma = 1024;
  job.machine.heads->decision_gamma = 32;
  job.descent = test_random_descent(&random, &job.machine, job.machine.heads, 32, 8);
  job.descent.anneal_step = 0;
  job.session = must(mpkm_session_new(backend, &job.machine, NULL));

  double decision = test_best_seconds(run_decisions, &job, 0.2) / BENCH_SAMPLES;
  mpkm_session_free(job.session);
  double visit = test_best_seconds(run_descent, &job, 0.2) / job.descent.steps / job.descent.batch;
  double row = test_best_seconds(run_kmeans, &job, 0.2) / job.machine.shared_count;
  printf("# %-9s 1024 x 32: %8.3f us a decision, %8.3f us a sample of descent;"
         " 256 centres: %6.3f us a row\n",
         mpkm_backend_get_name(backend), decision * 1e6, visit * 1e6, row * 1e6);
  test_free_descent(&job.descent);
  mpkm_machine_clear(&job.machine);
}

/* Running */

static const struct {
  const char *name;
  bool (*check)(const Pair *pair, MpkmRandom *random);
  unsigned per_hundred; /* seeds for each 100 rounds */
} checks[] = {
    {"kernels", check_kernels, 100},      {"decisions", check_decisions, 100},
    {"extremes", check_extremes, 200},    {"descent", check_descent, 50},
    {"many heads", check_many_heads, 50}, {"adapted heads", check_adapted_heads, 50},
    {"families", check_families, 100},    {"products", check_products, 200},
    {"k-means", check_kmeans, 100},       {"descent past the cache", check_long_descent, 1},
};

typedef struct Options {
  bool bench;
  unsigned long rounds;
} Options;

typedef struct Tally {
  unsigned run;
  unsigned failed;
} Tally;

static void
report(Tally *tally, bool ok, const char *level, const char *what)
{
  printf("%sok %u - %s: %s\n", ok ? "" : "not ", ++tally->run, level, what);
  tally->failed += !ok;
}

static void
test_level(MpkmCpuLevel level, MpkmBackend *reference, const Options *options, Tally *tally)
{
  const char *name = mpkm_cpu_level_name(level);
  MpkmError error = {0};
  Pair pair = {reference, mpkm_cpu_open(level, &error)};
  if (!pair.vector) {
    report(tally,
           !mpkm_cpu_has_level(level) && error.code == MPKM_ERROR_DEVICE &&
               strstr(error.message, name),
           name, "refused by name, as this CPU lacks it");
    return;
  }

  for (size_t i = 0; i < COUNT_OF(checks); i++) {
    unsigned long seeds = options->rounds * checks[i].per_hundred / 100;
    unsigned long seed = 0;
    while (seed < seeds && checks[i].check(&pair, &(MpkmRandom){seed}))
      seed++;
    if (seeds > 0)
      report(tally, seed == seeds, name, checks[i].name);
    if (seed < seeds)
      printf("# seed %lu differs from the reference\n", seed);
  }
  if (options->bench)
    time_backend(pair.vector);
  mpkm_backend_close(pair.vector);
}

int
main(int argc, char **argv)
{
  Options options = {.rounds = 100};
  unsigned chosen = 0;
  for (int i = 1; i < argc; i++) {
    MpkmCpuLevel level;
    if (strcmp(argv[i], "--bench") == 0) {
      options.bench = true;
    } else if (strcmp(argv[i], "--rounds") == 0 && i + 1 < argc) {
      options.rounds = strtoul(argv[++i], NULL, 10);
    } else if (mpkm_cpu_find_level(argv[i], &level) && mpkm_cpu_has_level(level)) {
      chosen |= 1U << level;
    } else {
      fprintf(stderr, "usage: %s [--bench] [--rounds N] [a level of this CPU...]\n", argv[0]);
      return 2;
    }
  }

  Tally tally = {0};
  MpkmBackend *reference = must(mpkm_reference_open(NULL));
  if (options.bench)
    time_backend(reference);
  for (MpkmCpuLevel level = MPKM_CPU_PLAIN; level <= MPKM_CPU_NEON; level++) {
    if (!chosen || (chosen >> level & 1))
      test_level(level, reference, &options, &tally);
  }
  mpkm_backend_close(reference);
  printf("1..%u\n", tally.run);
  return tally.failed > 0 || tally.run == 0;
}
