/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What verify, listen and eval share: setting up a listener, and feeding it. */
#ifndef MPKM_TOOLS_JUDGE_H
#define MPKM_TOOLS_JUDGE_H

#include <glib.h>
#include <mpkm/voice.h>

#define JUDGE_THRESHOLD_OPTION(threshold)                                                          \
  {                                                                                                \
    "threshold", 0, 0, G_OPTION_ARG_DOUBLE, threshold,                                             \
        "Accept at score >= T (default 0; higher is stricter)", "T"                                \
  }
#define JUDGE_TARGET_OPTION(target)                                                                \
  {                                                                                                \
    "target", 0, 0, G_OPTION_ARG_FILENAME, target, "Listen for this label alone", "NAME"           \
  }

/* These fail once they have said what is wrong. A listener gives no interim results, and one final
 * result for each clip. */
bool judge_check_threshold(double threshold);
MpkmModel *judge_load(const char *path, double threshold);
MpkmListener *judge_open(MpkmModel *model, const char *model_path, MpkmBackend *backend,
                         const char *target, double threshold);

/* A clip list, or a folder with a subfolder for each label. Every clip has a label. */
GPtrArray *judge_read_list(const char *path);

/* A MediaAudioFunc. */
bool judge_hear(const float *samples, size_t count, void *listener, GError **error);
bool judge_finish(MpkmListener *listener, GError **error);

#endif
