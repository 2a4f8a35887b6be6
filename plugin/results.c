/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plugin/results.h"

#include <math.h>

#include "media/cleanup.h"
#include "media/converter.h"

#define MAX_UNATTACHED 64
/* Over an hour of speech at the default interval, in about 5 MB. */
#define MAX_LENT 8192

void
gst_mpkm_results_clear(GstMpkmResults *results)
{
  g_queue_clear_full(&results->unsent, (GDestroyNotify)gst_structure_free);
  g_queue_clear_full(&results->unattached, (GDestroyNotify)gst_structure_free);
}

static void
add_scores(GstStructure *structure, const MpkmResult *result)
{
  GValue labels = G_VALUE_INIT;
  GValue scores = G_VALUE_INIT;
  gst_value_array_init(&labels, result->score_count);
  gst_value_array_init(&scores, result->score_count);
  for (size_t i = 0; i < result->score_count; i++) {
    GValue label = G_VALUE_INIT;
    GValue score = G_VALUE_INIT;
    g_value_set_string(g_value_init(&label, G_TYPE_STRING), result->labels[i]);
    g_value_set_double(g_value_init(&score, G_TYPE_DOUBLE), result->scores[i]);
    gst_value_array_append_and_take_value(&labels, &label);
    gst_value_array_append_and_take_value(&scores, &score);
  }
  gst_structure_take_value(structure, "labels", &labels);
  gst_structure_take_value(structure, "scores", &scores);
}

void
gst_mpkm_results_add(GstMpkmResults *results, const MpkmResult *result,
                     const GstMpkmTimeline *timeline, const GstMpkmStream *stream)
{
  GstStructure *structure = gst_structure_new_empty(GST_MPKM_CLASSIFY_NAME);
  gst_mpkm_timeline_describe(timeline, result->start, result->length, structure);
  gst_structure_set(structure, "speech", G_TYPE_UINT64, media_samples_to_time(result->speech),
                    "accepted", G_TYPE_BOOLEAN, result->accepted, "label", G_TYPE_STRING,
                    result->label, "closest", G_TYPE_STRING, result->closest, NULL);
  if (result->score_count > 0)
    gst_structure_set(structure, "score", G_TYPE_DOUBLE, result->score, NULL);
  gst_structure_set(structure, "final", G_TYPE_BOOLEAN, result->final, "asked", G_TYPE_BOOLEAN,
                    result->asked, "advice", G_TYPE_STRING, mpkm_advice_to_string(result->advice),
                    NULL);
  if (stream->clip)
    gst_structure_set(structure, "clip", G_TYPE_STRING, stream->clip, NULL);
  if (stream->label)
    gst_structure_set(structure, "clip-label", G_TYPE_STRING, stream->label, NULL);
  if (!isnan(result->probability))
    gst_structure_set(structure, "probability", G_TYPE_DOUBLE, result->probability, NULL);
  if (results->all_scores)
    add_scores(structure, result);
  g_queue_push_tail(&results->unsent, structure);
}

const GstStructure *
gst_mpkm_results_next(GstMpkmResults *results)
{
  GstStructure *result = g_queue_pop_head(&results->unsent);
  if (result)
    g_queue_push_tail(&results->unattached, result);
  if (results->unattached.length > MAX_UNATTACHED)
    gst_structure_free(g_queue_pop_head(&results->unattached));
  return result;
}

static gboolean
is_final(const GstStructure *result)
{
  return g_value_get_boolean(gst_structure_get_value(result, "final"));
}

/* gst_buffer_get_custom_meta() finds only a buffer's first meta, and bindings have no other way to
 * it. So the one that says most goes first: the newest final result, or else the newest. */
static void
put_foremost_first(GQueue *queue)
{
  GList *foremost = queue->tail;
  while (foremost && !is_final(foremost->data))
    foremost = foremost->prev;
  foremost = foremost ? foremost : queue->tail;
  g_queue_unlink(queue, foremost);
  g_queue_push_head_link(queue, foremost);
}

static gboolean
copy_field(GQuark field, const GValue *value, gpointer structure)
{
  gst_structure_id_set_value(structure, field, value);
  return TRUE;
}

GstBuffer *
gst_mpkm_results_attach(GstMpkmResults *results, GstBuffer *buffer)
{
  if (results->unattached.length > 1)
    put_foremost_first(&results->unattached);
  for (GstStructure *result; (result = g_queue_pop_head(&results->unattached));) {
    if (results->attaching) {
      buffer = gst_buffer_make_writable(buffer);
      GstCustomMeta *meta = gst_buffer_add_custom_meta(buffer, GST_MPKM_CLASSIFY_NAME);
      gst_structure_foreach(result, copy_field, gst_custom_meta_get_structure(meta));
    }
    gst_structure_free(result);
  }
  return buffer;
}

/* PyGObject neither copies nor refers to a structure that comes with a plugin's signal, whatever
 * the signal's flags, and nothing tells when a handler lets go of it. So that one can still put it
 * in a list or pass it to the main loop, the newest are kept for the whole process. */
const GstStructure *
gst_mpkm_result_lend(const GstStructure *result)
{
  static GMutex lock;
  static GQueue lent = G_QUEUE_INIT;
  MEDIA_LOCK_SCOPE(&lock);
  if (lent.length == MAX_LENT)
    gst_structure_free(g_queue_pop_head(&lent));
  g_queue_push_tail(&lent, gst_structure_copy(result));
  return g_queue_peek_tail(&lent);
}
