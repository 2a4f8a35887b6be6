/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What verify, listen and eval share: setting up a listener, and feeding it. */
#ifndef MPKM_TOOLS_JUDGE_H
#define MPKM_TOOLS_JUDGE_H

#include <mpkm/voice.h>

#include "tools/json.h"

typedef struct JudgeOptions {
  char *target; /* for g_free() */
  double threshold;
  double guests;
} JudgeOptions;

#define JUDGE_NO_GUESTS (-G_MAXDOUBLE)
#define JUDGE_DEFAULTS                                                                             \
  {                                                                                                \
    .guests = JUDGE_NO_GUESTS                                                                      \
  }
/* clang-format off */
#define JUDGE_OPTIONS(options)                                                                     \
  {"target", 0, 0, G_OPTION_ARG_FILENAME, &(options)->target,                                      \
   "Listen for this label alone", "NAME"},                                                         \
  {"threshold", 0, 0, G_OPTION_ARG_DOUBLE, &(options)->threshold,                                  \
   "Accept at score >= T (default 0; higher is stricter)", "T"},                                   \
  {"guests", 0, 0, G_OPTION_ARG_DOUBLE, &(options)->guests,                                        \
   "Or expect this share of speech, 0 to 1, from others (0.1 suits a home)", "SHARE"}
/* clang-format on */

void judge_clear_options(JudgeOptions *options);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(JudgeOptions, judge_clear_options)

/* These fail once they have said what is wrong. A listener gives no interim results, and one final
 * result for each clip. */
bool judge_check_options(const JudgeOptions *options);
MpkmModel *judge_load(const char *path, const JudgeOptions *options);
MpkmListener *judge_open(MpkmModel *model, const char *model_path, MpkmBackend *backend,
                         const JudgeOptions *options);

/* Sets the members that every result has, from "accepted" to "scores". */
void judge_result_to_json(const MpkmResult *result, JsonObject *line);

/* A clip list, or a folder with a subfolder for each label. Every clip has a label. */
GPtrArray *judge_read_list(const char *path);

/* A MediaAudioFunc. */
bool judge_hear(const float *samples, size_t count, void *listener, GError **error);
bool judge_finish(MpkmListener *listener, GError **error);

#endif
