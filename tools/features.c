/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkm features: a row of MFCC statistics for each clip, as a table for mpkm fit. */
#include <math.h>

#include "media/decoder.h"
#include "mfcc/mfcc.h"
#include "tools/cli.h"
#include "tools/commands.h"
#include "tools/input.h"
#include "tools/jobs.h"
#include "tools/judge.h"
#include "tools/report.h"

/* The means of c1 to c22, then the deviations of c1 to c10: the paper's 32 features. */
#define MEANS 22
#define DEVIATIONS 10
#define FIRST_COLUMNS "path,label,mean1,"
#define BACKLOG 64

/* The band ends at 4 kHz, so that clips of every rate can share a table. */
static const MfccSettings settings = {
    .sample_rate = MPKM_SAMPLE_RATE,
    .frame_length = MPKM_SAMPLE_RATE * 25 / 1000,
    .hop = MPKM_SAMPLE_RATE * 10 / 1000,
    .preemphasis = 0.97F,
    .bands = {.count = 40, .low_hz = 20, .high_hz = 4000, .knee_hz = 700},
    .first_coefficient = 1,
};

typedef struct Features {
  const char *target;
  Input *input;
  const GPtrArray *clips;
  Report *table;
  guint rows;
} Features;

typedef struct Moments {
  Mfcc *mfcc; /* only while the clip is read */
  double frames;
  double sums[MEANS];
  double squares[MEANS];
} Moments;

static bool
hear(const float *samples, size_t count, void *data, G_GNUC_UNUSED GError **error)
{
  Moments *moments = data;
  for (float cepstrum[MFCC_COEFFICIENTS]; mfcc_next(moments->mfcc, &samples, &count, cepstrum);) {
    moments->frames++;
    for (int i = 0; i < MEANS; i++) {
      moments->sums[i] += cepstrum[i];
      moments->squares[i] += (double)cepstrum[i] * cepstrum[i];
    }
  }
  return true;
}

static void *
measure_clip(guint index, G_GNUC_UNUSED guint worker, void *data)
{
  const Features *features = data;
  const MpkmClip *clip = features->clips->pdata[index];
  Moments moments = {.mfcc = mfcc_new(&settings)};
  g_autoptr(GError) error = NULL;
  if (!moments.mfcc)
    cli_error("out of memory");
  else if (!input_read_clip(features->input, clip, hear, &moments, &error))
    cli_error("%s", error->message);
  else if (moments.frames == 0)
    cli_error("%s: it is shorter than a frame of 25 ms", media_name_clip(clip->path));
  mfcc_free(moments.mfcc);
  return !error && moments.frames > 0 ? g_memdup2(&moments, sizeof moments) : NULL;
}

static void
announce_clip(guint index, void *data)
{
  cli_progress("Measuring clip %u of %u", index + 1, ((const Features *)data)->clips->len);
}

static bool
write_row(guint index, void *result, void *data)
{
  Features *features = data;
  const Moments *moments = result;
  if (!moments)
    return true;
  const MpkmClip *clip = features->clips->pdata[index];
  bool other = features->target && !g_str_equal(clip->label, features->target);
  g_autoptr(GPtrArray) row = g_ptr_array_new_with_free_func(g_free);
  g_ptr_array_add(row, g_utf8_make_valid(clip->path, -1));
  g_ptr_array_add(row, other ? g_strconcat("not ", features->target, NULL) : g_strdup(clip->label));
  for (int i = 0; i < MEANS; i++)
    g_ptr_array_add(row, g_strdup_printf("%.6g", moments->sums[i] / moments->frames));
  for (int i = 0; i < DEVIATIONS; i++) {
    double mean = moments->sums[i] / moments->frames;
    double variance = moments->squares[i] / moments->frames - mean * mean;
    g_ptr_array_add(row, g_strdup_printf("%.6g", sqrt(fmax(variance, 0))));
  }
  g_ptr_array_add(row, NULL);
  report_write_row(features->table, (const char *const *)row->pdata);
  features->rows++;
  return true;
}

static void
write_header(Report *table)
{
  g_autoptr(GString) header = g_string_new(FIRST_COLUMNS);
  for (int i = 2; i <= MEANS; i++)
    g_string_append_printf(header, "mean%d,", i);
  for (int i = 1; i <= DEVIATIONS; i++)
    g_string_append_printf(header, "deviation%d%c", i, i < DEVIATIONS ? ',' : '\n');
  report_write(table, header->str);
}

static bool
check_target(const GPtrArray *clips, const char *list, const char *target)
{
  for (guint i = 0; i < clips->len; i++) {
    if (!target || g_str_equal(((const MpkmClip *)clips->pdata[i])->label, target))
      return true;
  }
  cli_error("%s: no clip has the label \"%s\"", list, target);
  return false;
}

static int
run(const char *list, const char *output, const char *target)
{
  g_autoptr(Report) table = report_open(output, FIRST_COLUMNS);
  g_autoptr(Input) input = table ? input_new() : NULL;
  g_autoptr(GPtrArray) clips = input ? judge_read_list(list) : NULL;
  if (!clips || !check_target(clips, list, target))
    return CLI_ERROR;

  Features features = {.target = target, .input = input, .clips = clips, .table = table};
  const Jobs jobs = {.count = clips->len,
                     .workers = jobs_for_clips(clips),
                     .backlog = BACKLOG,
                     .data = &features,
                     .work = measure_clip,
                     .announce = announce_clip,
                     .finish = write_row,
                     .free_result = g_free};
  write_header(table);
  jobs_run(&jobs);
  if (features.rows < clips->len)
    return cli_error("%s: not written, since not every clip could be measured", output);
  return report_commit(table) ? CLI_OK : CLI_ERROR;
}

int
command_features(int argc, char **argv)
{
  g_autofree char *output = NULL;
  g_autofree char *target = NULL;
  const GOptionEntry options[] = {
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &output, "The table to write", "TABLE.csv"},
      {"target", 0, 0, G_OPTION_ARG_FILENAME, &target,
       "Make two classes: this label, and \"not NAME\"", "NAME"},
      G_OPTION_ENTRY_NULL,
  };
  const CliSyntax syntax = {
      .operands = "CLIPS.csv",
      .summary = "Writes each clip's path, label and 32 MFCC statistics, as a table for mpkm fit.",
      .min_operands = 1,
      .max_operands = 1,
      .options = options,
      .hears = true,
      .reads_csv = true,
      .has_jobs = true,
  };
  g_auto(GStrv) operands = cli_parse(&syntax, argc, argv);
  if (!operands)
    return CLI_ERROR;
  return output ? run(operands[0], output, target)
                : cli_usage_error("name the table to write with -o TABLE.csv");
}
