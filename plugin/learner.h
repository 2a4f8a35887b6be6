/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The model that mpkmclassify should be using, and the lessons waiting to improve it. Any thread
 * may make any of these calls, and none calls back. */
#ifndef GST_MPKM_LEARNER_H
#define GST_MPKM_LEARNER_H

#include <glib.h>
#include <mpkm/mpkm.h>

typedef struct GstMpkmLearner GstMpkmLearner;

GstMpkmLearner *gst_mpkm_learner_new(void);
void gst_mpkm_learner_free(GstMpkmLearner *learner);

/* Replaces the model, and with it all that was learnt. A bad file changes nothing. The encoder is a
 * place for mpkm_model_open_encoder(). */
bool gst_mpkm_learner_load(GstMpkmLearner *learner, const char *path, const char *encoder,
                           GError **error);
/* A new reference, or NULL before the first load and once the file has gone. Each load has another
 * number. */
MpkmModel *gst_mpkm_learner_ref_model(GstMpkmLearner *learner, guint *load);
/* Takes in what others have done to the file, and returns whether the model has changed. */
bool gst_mpkm_learner_refresh(GstMpkmLearner *learner, GError **error);
/* The next warning on a lesson, for g_free(), or NULL. */
char *gst_mpkm_learner_take_warning(GstMpkmLearner *learner);
/* Stores the model at path, or for NULL applies the lessons to the file that it came from. */
bool gst_mpkm_learner_save(GstMpkmLearner *learner, const char *path, GError **error);

/* Lessons are taken only between these two. Stopping waits for the one under way, and drops the
 * rest. */
void gst_mpkm_learner_start(GstMpkmLearner *learner, MpkmBackend *backend);
void gst_mpkm_learner_stop(GstMpkmLearner *learner);

/* Takes the last utterance, or NULL for none. */
void gst_mpkm_learner_remember(GstMpkmLearner *learner, MpkmUtterance *utterance);
/* Queues the lesson that the utterance was label's, or a stranger's for "". */
bool gst_mpkm_learner_add_lesson(GstMpkmLearner *learner, const char *label, GError **error);
/* Waits for any lesson under way, then learns the next. Returns its label, with an error if it
 * failed, or NULL if none was left. */
char *gst_mpkm_learner_study(GstMpkmLearner *learner, GError **error);

#endif
