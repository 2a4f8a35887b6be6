/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The labels of an evaluation, enrolled and ready to score a clip all at once. */
#ifndef MPKM_TOOLS_PANEL_H
#define MPKM_TOOLS_PANEL_H

#include "tools/enrolment.h"
#include "tools/judge.h"

typedef struct Panel Panel;

typedef struct PanelVerdict {
  guint64 speech;
  bool judged;     /* there was enough of it for some threshold to accept */
  int answer;      /* for a model's panel, the label that it accepted; otherwise -1 */
  double scores[]; /* one a label; NAN without speech */
} PanelVerdict;

/* Enrols each speaker alone, or all sounds together, since those are only told from each other.
 * Every clip has a label. The arguments outlive the panel. Returns NULL once it has said what is
 * wrong. */
Panel *panel_enrol(const GPtrArray *clips, const char *list_path, const EnrolmentOptions *options,
                   Input *input, MpkmBackend *backend);
/* The labels of a model that exists, or the target alone. */
Panel *panel_load(const char *path, const JudgeOptions *options, Input *input,
                  MpkmBackend *backend);
void panel_free(Panel *panel);

guint panel_get_label_count(const Panel *panel);
const char *panel_get_label(const Panel *panel, guint index);
int panel_find_label(const Panel *panel, const char *label); /* or -1 */

/* Release the verdict with g_free(). Threads may score at once, each as another worker below
 * cli_jobs(). Returns NULL once it has said what is wrong. */
PanelVerdict *panel_score(Panel *panel, guint worker, const MpkmClip *clip);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(Panel, panel_free)

#endif
