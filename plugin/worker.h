/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes an element's calls into the library, in the order given. They run on the caller's thread
 * until the worker is decoupled, and then on one of its own, so that an encoder's long calls cannot
 * hold up a live source. What a job has to tell the element comes back as replies, which always run
 * on the caller's thread.
 *
 * A job touches only the library's object and its own data. The element may use that object itself
 * while the worker is idle. Every call needs the sink pad's stream lock, but for a job's replies.
 */
#ifndef GST_MPKM_WORKER_H
#define GST_MPKM_WORKER_H

#include "media/converter.h"

typedef struct GstMpkmWorker GstMpkmWorker;

typedef bool (*GstMpkmJobFunc)(gpointer element, const void *data, gsize size, GError **error);
typedef void (*GstMpkmReplyFunc)(gpointer element, gpointer data);

GstMpkmWorker *gst_mpkm_worker_new(gpointer element);
void gst_mpkm_worker_free(GstMpkmWorker *worker);
void gst_mpkm_worker_set_decoupled(GstMpkmWorker *worker, bool decoupled);

/* Adds a job that stands for this many samples of the stream, with a copy of the data, and runs the
 * replies that are ready. It blocks only once 10 s of audio are waiting. The error may be an
 * earlier job's, and the jobs after that one are dropped. */
bool gst_mpkm_worker_add(GstMpkmWorker *worker, GstMpkmJobFunc func, const void *data, gsize size,
                         guint64 samples, GError **error);
/* Outside a worker's thread, the reply runs at once. Otherwise it gets a copy of the data. */
void gst_mpkm_worker_reply(gpointer element, GstMpkmReplyFunc func, gpointer data,
                           GBoxedCopyFunc copy, GDestroyNotify destroy);

/* Runs the replies that are ready. */
bool gst_mpkm_worker_collect(GstMpkmWorker *worker, GError **error);
/* Returns once the worker is idle: no job, reply or error is left. */
bool gst_mpkm_worker_wait(GstMpkmWorker *worker, GError **error);
/* Makes it idle by dropping them, and waits only for the job under way. */
void gst_mpkm_worker_discard(GstMpkmWorker *worker);
bool gst_mpkm_worker_is_idle(GstMpkmWorker *worker);

/* How many of the waiting samples are late because the jobs are slow. The rest came faster than a
 * live source sends them. */
guint64 gst_mpkm_worker_get_stall(GstMpkmWorker *worker);

#endif
