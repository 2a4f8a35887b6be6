/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/timeline.h"

#include <string.h>

#include "media/text.h"
#include "tools/cli.h"
#include "tools/judge.h"

#define STRANGER "nobody"

/* In milliseconds, so that a start and a duration add up to the end. */
typedef struct Span {
  guint64 start;
  guint64 end;
} Span;

typedef struct Format {
  const char *name;
  const char *header;
  /* These two are NULL where labels are printed as they are. */
  char *(*spell)(const char *text);
  void (*print)(const Timeline *timeline, Span span, const char *speaker);
} Format;

struct Timeline {
  const Format *format;
  char *recording;
  GHashTable *speakers; /* each label as it is spelt, and a stranger under "" */
};

/* One field among others that white space parts. Readers built on pandas also take a quote to open
 * a field, and some words for a missing one. */
static char *
spell_rttm(const char *text)
{
  static const char *const missing[] = {"",     "<NA>", "NA",   "N/A",  "n/a",
                                        "#NA",  "#N/A", "NaN",  "nan",  "-NaN",
                                        "-nan", "NULL", "null", "None", NULL};
  g_autofree char *escaped = media_escape(text);
  GString *field = g_string_new(NULL);
  for (const char *next = escaped; *next; next = g_utf8_next_char(next)) {
    gunichar c = g_utf8_get_char(next);
    g_string_append_unichar(field, g_unichar_isspace(c) || c == '"' ? '_' : c);
  }
  if (g_strv_contains(missing, field->str))
    g_string_append_c(field, '_');
  return g_string_free(field, FALSE);
}

static void
print_rttm(const Timeline *timeline, Span span, const char *speaker)
{
  printf("SPEAKER %s 1 %.3f %.3f <NA> <NA> %s <NA> <NA>\n", timeline->recording,
         (double)span.start / 1000, (double)(span.end - span.start) / 1000, speaker);
}

static char *
spell_vtt(const char *text)
{
  g_autofree char *escaped = media_escape(text);
  GString *cue = g_string_new(escaped);
  g_string_replace(cue, "&", "&amp;", 0);
  g_string_replace(cue, "<", "&lt;", 0);
  g_string_replace(cue, ">", "&gt;", 0);
  return g_string_free(cue, FALSE);
}

static void
print_vtt_time(guint64 time)
{
  printf("%02u:%02u:%06.3f", (guint)(time / 3600000), (guint)(time / 60000 % 60),
         (double)(time % 60000) / 1000);
}

/* The name is the cue's text and not its voice, which players do not show. */
static void
print_vtt(G_GNUC_UNUSED const Timeline *timeline, Span span, const char *speaker)
{
  print_vtt_time(span.start);
  fputs(" --> ", stdout);
  print_vtt_time(span.end);
  printf("\n%s\n\n", speaker);
}

static void
print_audacity(G_GNUC_UNUSED const Timeline *timeline, Span span, const char *speaker)
{
  printf("%.3f\t%.3f\t%s\n", (double)span.start / 1000, (double)span.end / 1000, speaker);
}

static const Format formats[] = {
    {"text", "", NULL, NULL},
    {"json", "", NULL, NULL},
    {"rttm", "", spell_rttm, print_rttm},
    {"vtt", "WEBVTT\n\n", spell_vtt, print_vtt},
    {"audacity", "", media_escape, print_audacity},
};

static const Format *
find_format(const char *name)
{
  for (gsize i = 0; i < G_N_ELEMENTS(formats); i++) {
    if (g_ascii_strcasecmp(name, formats[i].name) == 0)
      return &formats[i];
  }
  return NULL;
}

bool
timeline_knows_format(const char *format)
{
  return find_format(format) != NULL;
}

/* Two speakers never get one name. */
static void
add_speaker(Timeline *timeline, GHashTable *taken, const char *label, const char *spelling)
{
  if (g_hash_table_contains(timeline->speakers, label))
    return;
  GString *name = g_string_new(spelling);
  while (g_hash_table_contains(taken, name->str))
    g_string_append_c(name, '_');
  g_hash_table_add(taken, name->str);
  g_hash_table_insert(timeline->speakers, g_strdup(label), g_string_free(name, FALSE));
}

/* Labels that need no change come first, and so keep their names. */
void
timeline_name_speakers(Timeline *timeline, const MpkmModel *model)
{
  if (!timeline->format->spell)
    return;
  g_autoptr(GHashTable) taken = g_hash_table_new(g_str_hash, g_str_equal);
  GHashTableIter names;
  g_hash_table_iter_init(&names, timeline->speakers);
  for (gpointer name; g_hash_table_iter_next(&names, NULL, &name);)
    g_hash_table_add(taken, name);
  for (int changed = 0; changed <= 1; changed++) {
    for (size_t i = 0; i < mpkm_model_get_label_count(model); i++) {
      const char *label = mpkm_model_get_label(model, i);
      g_autofree char *spelling = timeline->format->spell(label);
      if ((strcmp(label, spelling) != 0) == changed)
        add_speaker(timeline, taken, label, spelling);
    }
  }
  add_speaker(timeline, taken, "", STRANGER);
}

/* The file's name without its folder and extension, as corpora have it. */
static char *
name_recording(const char *path)
{
  if (!path || strcmp(path, "-") == 0)
    return g_strdup(path ? "stdin" : "microphone");
  g_autofree char *name = g_path_get_basename(path);
  char *dot = strrchr(name, '.');
  if (dot && dot != name)
    *dot = '\0';
  return spell_rttm(name);
}

Timeline *
timeline_start(const char *format, const MpkmModel *model, const char *path)
{
  Timeline *timeline = g_new(Timeline, 1);
  *timeline = (Timeline){find_format(format), name_recording(path),
                         g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free)};
  timeline_name_speakers(timeline, model);
  fputs(timeline->format->header, stdout);
  fflush(stdout);
  return timeline;
}

void
timeline_free(Timeline *timeline)
{
  g_hash_table_unref(timeline->speakers);
  g_free(timeline->recording);
  g_free(timeline);
}

void
timeline_print(const Timeline *timeline, const MpkmResult *turn, guint64 origin)
{
  guint64 start = origin + turn->start, end = start + turn->length;
  if (timeline->format->print) {
    cli_progress_clear();
    timeline->format->print(timeline,
                            (Span){start * 1000 / MPKM_SAMPLE_RATE, end * 1000 / MPKM_SAMPLE_RATE},
                            g_hash_table_lookup(timeline->speakers, turn->label));
    fflush(stdout);
  } else if (strcmp(timeline->format->name, "json") == 0) {
    g_autoptr(JsonObject) line = json_object_new();
    json_object_set_double_member(line, "start", cli_seconds(start));
    json_object_set_double_member(line, "end", cli_seconds(end));
    judge_result_to_json(turn, line);
    cli_json_print(line);
  } else {
    cli_print("%8.1f %8.1f  %s  (score %.3f%s%s)", cli_seconds(start), cli_seconds(end),
              turn->accepted ? turn->label : STRANGER, turn->score, turn->advice ? "; " : "",
              mpkm_advice_to_string(turn->advice));
  }
}
