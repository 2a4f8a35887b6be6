/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkmclassify's samples on their way to the listener, and its results on their way back. Both go
 * through the worker, so the functions named on_* alone are sure to have the stream lock. */
#include "media/error.h"
#include "plugin/elements.h"
#include "plugin/gstmpkmclassify.h"

/* Its strings are the model's, which stays until the worker is idle. */
static gpointer
copy_result(gpointer data)
{
  const MpkmResult *result = data;
  MpkmResult *copy = g_memdup2(result, sizeof *result);
  copy->labels = g_memdup2(result->labels, result->score_count * sizeof *result->labels);
  copy->scores = g_memdup2(result->scores, result->score_count * sizeof *result->scores);
  return copy;
}

static void
free_result(gpointer data)
{
  MpkmResult *copy = data;
  g_free((gpointer)copy->labels);
  g_free((gpointer)copy->scores);
  g_free(copy);
}

static void
on_result(gpointer element, gpointer data)
{
  GstMpkmClassify *self = element;
  const MpkmResult *result = data;
  gst_mpkm_results_add(&self->stream.results, result, self->stream.timeline,
                       gst_mpkm_filter_get_stream(GST_MPKM_FILTER(self)));
  if (result->final)
    gst_mpkm_timeline_forget(self->stream.timeline, result->start);
}

void
gst_mpkm_hearing_take_result(const MpkmResult *result, void *element)
{
  GstMpkmClassify *self = element;
  self->stream.new_utterance |= result->final && result->score_count > 0;
  gst_mpkm_worker_reply(self, on_result, (gpointer)result, copy_result, free_result);
}

static void
on_report(gpointer element, gpointer data)
{
  GstMpkmGate *gate = GST_MPKM_CLASSIFY(element)->stream.gate;
  gst_mpkm_schedule_hear(data, gst_mpkm_gate_get_schedule(gate));
}

void
gst_mpkm_hearing_take_report(const MpkmResult *result, void *element)
{
  GstMpkmClassify *self = element;
  gst_mpkm_worker_reply(self, on_report, (gpointer)result, copy_result, free_result);
}

static void
advance_gate(GstMpkmClassify *self, guint64 position)
{
  if (self->stream.gate)
    gst_mpkm_schedule_advance(gst_mpkm_gate_get_schedule(self->stream.gate), position);
}

/* What one call of the listener leaves to do. */
typedef struct Outcome {
  size_t samples;
  bool ends_utterance;
  MpkmUtterance *utterance; /* NULL too if it could not be copied */
  const char *warning;
} Outcome;

/* The utterance moves to the copy. */
static gpointer
copy_outcome(gpointer outcome)
{
  return g_memdup2(outcome, sizeof(Outcome));
}

static void
free_outcome(gpointer outcome)
{
  mpkm_utterance_free(((Outcome *)outcome)->utterance);
  g_free(outcome);
}

/* The utterance is kept first, so that whoever hears of it can have it learnt. */
static void
on_outcome(gpointer element, gpointer data)
{
  GstMpkmClassify *self = element;
  Outcome *outcome = data;
  self->stream.listened += outcome->samples;
  advance_gate(self, self->stream.listened);
  if (outcome->ends_utterance)
    gst_mpkm_learner_remember(self->learner, g_steal_pointer(&outcome->utterance));
  GST_MPKM_WARN(self, outcome->warning);

  for (const GstStructure *result; (result = gst_mpkm_results_next(&self->stream.results));) {
    GST_LOG_OBJECT(self, "%" GST_PTR_FORMAT, result);
    gst_mpkm_classify_emit_result(self, result);
    gst_mpkm_filter_post(GST_MPKM_FILTER(self), result);
  }
}

static void
send_outcome(GstMpkmClassify *self, size_t samples, const char *warning)
{
  Outcome outcome = {samples, self->stream.new_utterance, NULL, warning};
  if (outcome.ends_utterance)
    outcome.utterance = mpkm_listener_copy_utterance(self->stream.listener, NULL);
  self->stream.new_utterance = FALSE;
  gst_mpkm_worker_reply(self, on_outcome, &outcome, copy_outcome, free_outcome);
}

void
gst_mpkm_hearing_send_results(GstMpkmClassify *self)
{
  send_outcome(self, 0, NULL);
}

static bool
push(GstMpkmClassify *self, const float *samples, size_t count, bool live, GError **error)
{
  MpkmError cause;
  gint64 started = live ? g_get_monotonic_time() : 0;
  if (!mpkm_listener_push(self->stream.listener, samples, count, &cause))
    return media_fail_library(error, &cause);

  const char *warning = NULL;
  if (live)
    warning = mpkm_backend_check_pace(gst_mpkm_filter_get_backend(GST_MPKM_FILTER(self)),
                                      &self->stream.pace, (double)count / MPKM_SAMPLE_RATE,
                                      (double)(g_get_monotonic_time() - started) / G_USEC_PER_SEC);
  send_outcome(self, count, warning);
  return true;
}

static bool
push_live(gpointer element, const void *samples, gsize size, GError **error)
{
  return push(element, samples, size / sizeof(float), true, error);
}

static bool
push_recorded(gpointer element, const void *samples, gsize size, GError **error)
{
  return push(element, samples, size / sizeof(float), false, error);
}

bool
gst_mpkm_hearing_hear(const float *samples, size_t count, void *element, GError **error)
{
  GstMpkmClassify *self = element;
  if (!gst_mpkm_worker_add(self->stream.worker, self->stream.live ? push_live : push_recorded,
                           samples, count * sizeof *samples, count, error))
    return false;
  /* A sink drops audio that comes late, so the gate does not wait for the encoder. It decides what
   * is due on what it knows, as with a shorter look-ahead. */
  advance_gate(self, self->stream.listened + gst_mpkm_worker_get_stall(self->stream.worker));
  return true;
}
