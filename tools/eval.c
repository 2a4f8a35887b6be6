/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkm eval: error rates on one's own recordings. */
#include <math.h>
#include <string.h>

#include "tools/answers.h"
#include "tools/cli.h"
#include "tools/commands.h"
#include "tools/jobs.h"
#include "tools/json.h"
#include "tools/judge.h"
#include "tools/panel.h"
#include "tools/plot.h"
#include "tools/report.h"

#define SCORES_HEADER "list,path,label,model,target,score,speech,accepted\n"
#define MODEL_MAGIC "\x89MPKM"
#define BACKLOG 64

typedef struct Eval {
  gboolean json;
  const JudgeOptions *judging;
  bool has_model; /* and no list to enrol */
  Panel *panel;
  Plot *plot;
  Report *scores; /* NULL unless asked for */
} Eval;

/* One test list. */
typedef struct Test {
  const Eval *eval;
  const char *path;
  const GPtrArray *list;
  GArray *trials;
  Answers *answers;     /* NULL without a model */
  GHashTable *speakers; /* their numbers, by label */
  guint clips;
  guint unjudged;
  guint enrolled;    /* clips whose label is in the panel */
  guint identified;  /* those of them where it scored best */
  guint accepted[2]; /* trials, by is_target */
} Test;

static void
write_trial(const Eval *eval, const Test *test, const MpkmClip *clip, guint label,
            const PanelVerdict *verdict, const Trial *trial, bool accepted)
{
  char score[G_ASCII_DTOSTR_BUF_SIZE] = "";
  if (!isnan(verdict->scores[label]))
    g_ascii_dtostr(score, sizeof score, verdict->scores[label]);
  g_autofree char *speech = g_strdup_printf("%.3f", cli_seconds(verdict->speech));
  report_write_row(eval->scores, (const char *[]){test->path, clip->path, clip->label,
                                                  panel_get_label(eval->panel, label),
                                                  trial->is_target ? "1" : "0", score, speech,
                                                  accepted ? "1" : "0", NULL});
}

static guint
speaker_number(Test *test, char *label)
{
  if (!g_hash_table_contains(test->speakers, label))
    g_hash_table_insert(test->speakers, label, GUINT_TO_POINTER(g_hash_table_size(test->speakers)));
  return GPOINTER_TO_UINT(g_hash_table_lookup(test->speakers, label));
}

static void
add_trials(const Eval *eval, Test *test, const MpkmClip *clip, const PanelVerdict *verdict)
{
  guint speaker = speaker_number(test, clip->label);
  double best[2] = {-INFINITY, -INFINITY}; /* by is_target */
  for (guint label = 0; label < panel_get_label_count(eval->panel); label++) {
    const Trial trial = {
        .score = verdict->judged ? verdict->scores[label] : -INFINITY,
        .speaker = speaker,
        .is_target = strcmp(clip->label, panel_get_label(eval->panel, label)) == 0,
    };
    g_array_append_val(test->trials, trial);
    best[trial.is_target] = fmax(best[trial.is_target], verdict->scores[label]);
    test->enrolled += trial.is_target;
    bool accepted =
        eval->has_model ? verdict->answer == (int)label : trial.score >= eval->judging->threshold;
    test->accepted[trial.is_target] += accepted;
    if (eval->scores)
      write_trial(eval, test, clip, label, verdict, &trial, accepted);
  }
  if (test->answers)
    answers_add(test->answers, clip->label, verdict->answer);
  test->clips++;
  test->unjudged += !verdict->judged;
  test->identified += best[true] > best[false];
}

static void
print_text(const Test *test, guint labels, const Summary *summary)
{
  const Rates *rates = &summary->at_threshold;
  cli_print("%s: %u clips against %u labels", test->path, test->clips, labels);
  if (!isnan(summary->equal_error))
    cli_print("  equal error rate  %6.2f%%  (95%% confidence interval %.2f%% to %.2f%%), at "
              "threshold %.3f",
              100 * summary->equal_error, 100 * summary->equal_error_low,
              100 * summary->equal_error_high, summary->equal_error_threshold);
  if (test->answers)
    answers_print(test->answers);
  if (summary->impostors > 0 && !test->answers)
    cli_print("  false accepts     %6.2f%%  of %u impostor trials, at threshold %g",
              100 * rates->false_accepts, summary->impostors, rates->threshold);
  if (summary->targets > 0 && !test->answers)
    cli_print("  false rejects     %6.2f%%  of %u target trials, at threshold %g",
              100 * rates->false_rejects, summary->targets, rates->threshold);
  if (test->enrolled > 0 && labels > 1 && !test->answers)
    cli_print("  identified        %6.2f%%  of %u clips: their own label scored best",
              100.0 * test->identified / test->enrolled, test->enrolled);
  if (test->unjudged > 0)
    cli_print("  %u clips had too little speech to judge, and count as rejected", test->unjudged);
}

static void
print_json(const Test *test, guint labels, const Summary *summary)
{
  const Rates *rates = &summary->at_threshold;
  bool crossed = !isnan(summary->equal_error);
  g_autoptr(JsonObject) line = json_object_new();
  cli_json_set_text(line, "file", test->path);
  json_object_set_int_member(line, "labels", labels);
  json_object_set_int_member(line, "clips", test->clips);
  json_object_set_int_member(line, "unjudged_clips", test->unjudged);
  json_object_set_int_member(line, "target_trials", summary->targets);
  json_object_set_int_member(line, "impostor_trials", summary->impostors);
  cli_json_set_number(line, "eer", summary->equal_error);
  cli_json_set_number(line, "eer_low", crossed ? summary->equal_error_low : NAN);
  cli_json_set_number(line, "eer_high", crossed ? summary->equal_error_high : NAN);
  cli_json_set_number(line, "eer_threshold", crossed ? summary->equal_error_threshold : NAN);
  cli_json_set_number(line, "threshold", test->eval->judging->guests < 0 ? rates->threshold : NAN);
  cli_json_set_number(line, "false_accept_rate",
                      summary->impostors > 0 ? rates->false_accepts : NAN);
  cli_json_set_number(line, "false_reject_rate", summary->targets > 0 ? rates->false_rejects : NAN);
  cli_json_set_share(line, "identification_rate", test->identified, test->enrolled);
  if (test->answers)
    answers_to_json(test->answers, line);
  cli_json_print(line);
}

static void *
score_clip(guint index, guint worker, void *data)
{
  const Test *test = data;
  return panel_score(test->eval->panel, worker, test->list->pdata[index]);
}

static void
announce_clip(guint index, void *data)
{
  const Test *test = data;
  cli_progress("Scoring clip %u of %u in %s", index + 1, test->list->len, test->path);
}

static bool
take_verdict(guint index, void *verdict, void *data)
{
  Test *test = data;
  if (verdict)
    add_trials(test->eval, test, test->list->pdata[index], verdict);
  return true;
}

/* A rate over some of the clips would mislead, so a list with a bad clip gets none. */
static bool
run_test(const Eval *eval, const char *path, const GPtrArray *clips)
{
  g_autoptr(GArray) trials = g_array_new(FALSE, FALSE, sizeof(Trial));
  g_autoptr(GHashTable) speakers = g_hash_table_new(g_str_hash, g_str_equal);
  g_autoptr(Answers) answers = eval->has_model ? answers_new(eval->panel) : NULL;
  Test test = {.eval = eval,
               .path = path,
               .list = clips,
               .trials = trials,
               .answers = answers,
               .speakers = speakers};
  const Jobs jobs = {.count = clips->len,
                     .workers = jobs_for_clips(clips),
                     .backlog = BACKLOG,
                     .data = &test,
                     .work = score_clip,
                     .announce = announce_clip,
                     .finish = take_verdict,
                     .free_result = g_free};
  jobs_run(&jobs);
  if (test.clips < clips->len) {
    cli_error("%s: no result, since not every clip could be scored", path);
    return false;
  }

  Summary summary = trials_summarize(trials, g_hash_table_size(speakers), eval->judging->threshold);
  /* A model's answers rest on more than each label's own score. */
  if (answers) {
    summary.at_threshold.false_accepts = (double)test.accepted[false] / MAX(summary.impostors, 1);
    summary.at_threshold.false_rejects =
        (double)(summary.targets - test.accepted[true]) / MAX(summary.targets, 1);
  }
  (eval->json ? print_json : print_text)(&test, panel_get_label_count(eval->panel), &summary);
  if (isnan(summary.equal_error))
    cli_warning("%s: no equal error rate, since there are no %s trials", path,
                summary.targets > 0 ? "impostor" : "target");
  else
    plot_add_curve(eval->plot, path, trials, &summary);
  return true;
}

/* Reads all the lists first, so that a slip in the last does not waste the enrolment. */
static GPtrArray *
read_lists(char **paths)
{
  g_autoptr(GPtrArray) lists = g_ptr_array_new_with_free_func((GDestroyNotify)g_ptr_array_unref);
  for (; *paths; paths++) {
    GPtrArray *clips = judge_read_list(*paths);
    if (!clips)
      return NULL;
    g_ptr_array_add(lists, clips);
  }
  return g_steal_pointer(&lists);
}

static bool
evaluate(Eval *eval, char **paths, const EnrolmentOptions *enrolment)
{
  g_autoptr(MpkmBackend) backend = cli_open_backend();
  g_autoptr(Input) input = backend ? input_new() : NULL;
  char **list_paths = eval->has_model ? paths + 1 : paths;
  g_autoptr(GPtrArray) lists = input ? read_lists(list_paths) : NULL;
  if (!lists || (!eval->has_model && !enrolment_check_labels(lists->pdata[0], paths[0])))
    return false;
  g_autoptr(Panel) panel = eval->has_model
                               ? panel_load(paths[0], eval->judging, input, backend)
                               : panel_enrol(lists->pdata[0], paths[0], enrolment, input, backend);
  if (!panel)
    return false;

  eval->panel = panel;
  bool ok = true;
  for (guint i = eval->has_model ? 0 : 1; i < lists->len; i++)
    ok = run_test(eval, list_paths[i], lists->pdata[i]) && ok;
  return ok;
}

static bool
evaluate_into(Eval *eval, char **paths, const EnrolmentOptions *enrolment, const char *plot_path,
              const char *scores_path)
{
  g_autoptr(Report) drawing = plot_path ? report_open(plot_path, "<") : NULL;
  g_autoptr(Report) scores = scores_path ? report_open(scores_path, SCORES_HEADER) : NULL;
  if ((plot_path && !drawing) || (scores_path && !scores))
    return false;

  g_autoptr(Plot) plot = plot_new();
  eval->plot = plot;
  eval->scores = scores;
  if (scores)
    report_write(scores, SCORES_HEADER);
  if (!evaluate(eval, paths, enrolment))
    return false;
  if (drawing) {
    g_autofree char *svg = plot_to_svg(plot);
    report_write(drawing, svg);
  }
  return (!drawing || report_commit(drawing)) && (!scores || report_commit(scores));
}

/* By its first bytes, so that a damaged model is reported as one. A pipe is left unread. */
static bool
is_model(const char *path)
{
  char head[sizeof MODEL_MAGIC] = "";
  FILE *file = g_file_test(path, G_FILE_TEST_IS_REGULAR) ? fopen(path, "rbe") : NULL;
  if (!file)
    return false;
  bool whole = fread(head, sizeof head - 1, 1, file) == 1;
  fclose(file);
  return whole && g_str_equal(head, MODEL_MAGIC);
}

static const char *
find_misuse(const Eval *eval, const EnrolmentOptions *enrolment)
{
  if (eval->has_model && (enrolment->task_name || enrolment->max_vectors != ENROLMENT_MAX_VECTORS))
    return "--task and --max-vectors are for enrolling a list, and not for a model";
  if (!eval->has_model && (eval->judging->target || eval->judging->guests >= 0))
    return "--target and --guests need a model before the test lists";
  return NULL;
}

int
command_eval(int argc, char **argv)
{
  g_auto(JudgeOptions) judging = JUDGE_DEFAULTS;
  Eval eval = {.judging = &judging};
  g_auto(EnrolmentOptions) enrolment = ENROLMENT_DEFAULTS;
  g_autofree char *plot_path = NULL;
  g_autofree char *scores_path = NULL;
  const GOptionEntry options[] = {
      {"json", 0, 0, G_OPTION_ARG_NONE, &eval.json, "Print a JSON object for each test list", NULL},
      {"plot", 0, 0, G_OPTION_ARG_FILENAME, &plot_path, "Draw the DET curves", "DET.svg"},
      {"scores", 0, 0, G_OPTION_ARG_FILENAME, &scores_path, "Write every trial as CSV", "FILE"},
      JUDGE_OPTIONS(&judging),
      ENROLMENT_OPTIONS(&enrolment),
      G_OPTION_ENTRY_NULL,
  };
  const CliSyntax syntax = {
      .operands = "MODEL|ENROL.csv TEST.csv...",
      .summary = "Tests a model on each list of labelled clips, and prints who is taken for whom.\n"
                 "Given a clip list instead, it enrols each label alone, scores each test clip\n"
                 "against every label, and prints the error rates.",
      .min_operands = 2,
      .max_operands = CLI_ANY_NUMBER,
      .options = options,
      .computes = true,
      .hears = true,
      .reads_csv = true,
      .has_jobs = true,
  };
  g_auto(GStrv) operands = cli_parse(&syntax, argc, argv);
  if (!operands || !judge_check_options(&judging) || !enrolment_check_options(&enrolment))
    return CLI_ERROR;
  eval.has_model = is_model(operands[0]);
  const char *misuse = find_misuse(&eval, &enrolment);
  if (misuse && g_file_test(operands[0], G_FILE_TEST_EXISTS))
    return cli_usage_error("%s", misuse);
  return evaluate_into(&eval, operands, &enrolment, plot_path, scores_path) ? CLI_OK : CLI_ERROR;
}
