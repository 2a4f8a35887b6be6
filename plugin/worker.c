/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plugin/worker.h"

#include "media/cleanup.h"

#define CAPACITY (10 * MPKM_SAMPLE_RATE)
/* Nearly every job is over well within this, and waiting for it keeps results with their buffer. */
#define GRACE (G_TIME_SPAN_SECOND / MEDIA_BLOCKS_PER_SECOND / 2)
/* A live source sends up to about this much at a time. */
#define BURST (200 * G_TIME_SPAN_MILLISECOND)

typedef struct Job {
  GstMpkmJobFunc func;
  void *data;
  gsize size;
  guint64 samples;
} Job;

typedef struct Reply {
  GstMpkmReplyFunc func;
  gpointer data;
  GDestroyNotify destroy;
} Reply;

struct GstMpkmWorker {
  gpointer element;
  bool decoupled;
  GThread *thread;
  GQueue drafts; /* the replies of the job under way, which only the thread sees */

  GMutex lock; /* guards the rest */
  GCond changed;
  bool stopping;
  GQueue jobs;
  guint64 samples; /* of those, and of the job under way */
  bool busy;
  gint64 arrival; /* when the first of those samples would have come at a live source's pace */
  GQueue replies;
  GError *error;
};

static GPrivate own_worker; /* of the calling thread */

static void
free_job(Job *job)
{
  g_free(job->data);
  g_free(job);
}

static void
free_reply(gpointer data)
{
  Reply *reply = data;
  reply->destroy(reply->data);
  g_free(reply);
}

static bool
has_work(const GstMpkmWorker *worker)
{
  return worker->busy || worker->jobs.length > 0;
}

static void
drop_jobs(GstMpkmWorker *worker)
{
  for (Job *job; (job = g_queue_pop_head(&worker->jobs)); free_job(job))
    worker->samples -= job->samples;
}

/* Called with the lock, which it lets go meanwhile. */
static void
run_job(GstMpkmWorker *worker, const Job *job)
{
  GError *error = NULL;
  worker->busy = true;
  g_mutex_unlock(&worker->lock);
  job->func(worker->element, job->data, job->size, &error);
  g_mutex_lock(&worker->lock);
  worker->busy = false;
  worker->arrival += (gint64)(media_samples_to_time(job->samples) / GST_USECOND);
  worker->samples -= job->samples;

  while (worker->drafts.length > 0)
    g_queue_push_tail_link(&worker->replies, g_queue_pop_head_link(&worker->drafts));
  worker->error = error;
  if (error)
    drop_jobs(worker);
  g_cond_broadcast(&worker->changed);
}

static gpointer
work(gpointer data)
{
  GstMpkmWorker *worker = data;
  g_private_set(&own_worker, worker);
  MEDIA_LOCK_SCOPE(&worker->lock);
  while (!worker->stopping) {
    Job *job = g_queue_pop_head(&worker->jobs);
    if (job) {
      run_job(worker, job);
      free_job(job);
    } else {
      g_cond_wait(&worker->changed, &worker->lock);
    }
  }
  return NULL;
}

GstMpkmWorker *
gst_mpkm_worker_new(gpointer element)
{
  GstMpkmWorker *worker = g_new0(GstMpkmWorker, 1);
  worker->element = element;
  g_mutex_init(&worker->lock);
  g_cond_init(&worker->changed);
  return worker;
}

void
gst_mpkm_worker_free(GstMpkmWorker *worker)
{
  gst_mpkm_worker_discard(worker);
  g_mutex_lock(&worker->lock);
  worker->stopping = true;
  g_cond_broadcast(&worker->changed);
  g_mutex_unlock(&worker->lock);
  if (worker->thread)
    g_thread_join(worker->thread);
  g_mutex_clear(&worker->lock);
  g_cond_clear(&worker->changed);
  g_free(worker);
}

void
gst_mpkm_worker_set_decoupled(GstMpkmWorker *worker, bool decoupled)
{
  worker->decoupled = decoupled;
  if (decoupled && !worker->thread)
    worker->thread = g_thread_new("mpkm-worker", work, worker);
}

/* Runs replies until no job is left or the deadline has come. */
static bool
collect_until(GstMpkmWorker *worker, gint64 deadline, GError **error)
{
  if (!worker->thread)
    return true;
  MEDIA_LOCK_SCOPE(&worker->lock);
  for (bool waiting = deadline > 0; worker->replies.length > 0 || (waiting && has_work(worker));) {
    Reply *reply = g_queue_pop_head(&worker->replies);
    if (reply) {
      g_mutex_unlock(&worker->lock);
      reply->func(worker->element, reply->data);
      free_reply(reply);
      g_mutex_lock(&worker->lock);
    } else if (deadline == G_MAXINT64) {
      g_cond_wait(&worker->changed, &worker->lock);
    } else {
      waiting = g_cond_wait_until(&worker->changed, &worker->lock, deadline);
    }
  }
  if (!worker->error)
    return true;
  g_propagate_error(error, g_steal_pointer(&worker->error));
  return false;
}

bool
gst_mpkm_worker_collect(GstMpkmWorker *worker, GError **error)
{
  return collect_until(worker, 0, error);
}

bool
gst_mpkm_worker_wait(GstMpkmWorker *worker, GError **error)
{
  return collect_until(worker, G_MAXINT64, error);
}

bool
gst_mpkm_worker_add(GstMpkmWorker *worker, GstMpkmJobFunc func, const void *data, gsize size,
                    guint64 samples, GError **error)
{
  if (!worker->decoupled)
    return gst_mpkm_worker_wait(worker, error) && func(worker->element, data, size, error);

  g_mutex_lock(&worker->lock);
  gint64 deadline = 0;
  if (!has_work(worker)) {
    worker->arrival = g_get_monotonic_time();
    deadline = worker->arrival + GRACE;
  }
  if (!worker->error) {
    const Job job = {func, g_memdup2(data, size), size, samples};
    g_queue_push_tail(&worker->jobs, g_memdup2(&job, sizeof job));
    worker->samples += samples;
    g_cond_broadcast(&worker->changed);
  }
  /* Emptying it lets the element make the calls that it has put off. */
  if (worker->samples >= CAPACITY)
    deadline = G_MAXINT64;
  g_mutex_unlock(&worker->lock);
  return collect_until(worker, deadline, error);
}

void
gst_mpkm_worker_reply(gpointer element, GstMpkmReplyFunc func, gpointer data, GBoxedCopyFunc copy,
                      GDestroyNotify destroy)
{
  GstMpkmWorker *worker = g_private_get(&own_worker);
  if (worker) {
    const Reply reply = {func, copy(data), destroy};
    g_queue_push_tail(&worker->drafts, g_memdup2(&reply, sizeof reply));
  } else {
    func(element, data);
  }
}

void
gst_mpkm_worker_discard(GstMpkmWorker *worker)
{
  MEDIA_LOCK_SCOPE(&worker->lock);
  drop_jobs(worker);
  while (has_work(worker))
    g_cond_wait(&worker->changed, &worker->lock);
  g_queue_clear_full(&worker->replies, free_reply);
  g_clear_error(&worker->error);
}

bool
gst_mpkm_worker_is_idle(GstMpkmWorker *worker)
{
  MEDIA_LOCK_SCOPE(&worker->lock);
  return !has_work(worker) && worker->replies.length == 0 && !worker->error;
}

guint64
gst_mpkm_worker_get_stall(GstMpkmWorker *worker)
{
  if (!worker->thread)
    return 0;
  MEDIA_LOCK_SCOPE(&worker->lock);
  gint64 lag = g_get_monotonic_time() + BURST - worker->arrival;
  return MIN(worker->samples, media_time_to_samples(MAX(lag, 0) * GST_USECOND));
}
