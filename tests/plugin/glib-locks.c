/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells ThreadSanitizer of GLib's locks and hand-overs, which are made of bare futexes and atomics
 * in code that it does not see. Each function here stands in front of GLib's own. */
#include <dlfcn.h>
#include <glib.h>

/* Not every compiler comes with the header that declares these. */
void note_acquire(void *lock) __asm__("__tsan_acquire");
void note_release(void *lock) __asm__("__tsan_release");

#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

static struct {
  __typeof__(&g_mutex_lock) lock;
  __typeof__(&g_mutex_unlock) unlock;
  __typeof__(&g_cond_wait) wait;
  __typeof__(&g_cond_wait_until) wait_until;
} real;

/* The first lock is taken while the libraries load, before there is a second thread. */
static void
find_real_locks(void)
{
  if (real.lock)
    return;
  real.lock = REAL(g_mutex_lock);
  real.unlock = REAL(g_mutex_unlock);
  real.wait = REAL(g_cond_wait);
  real.wait_until = REAL(g_cond_wait_until);
}

void
g_mutex_lock(GMutex *mutex)
{
  find_real_locks();
  real.lock(mutex);
  note_acquire(mutex);
}

void
g_mutex_unlock(GMutex *mutex)
{
  find_real_locks();
  note_release(mutex);
  real.unlock(mutex);
}

void
g_cond_wait(GCond *cond, GMutex *mutex)
{
  note_release(mutex);
  real.wait(cond, mutex);
  note_acquire(mutex);
}

gboolean
g_cond_wait_until(GCond *cond, GMutex *mutex, gint64 end_time)
{
  note_release(mutex);
  gboolean signalled = real.wait_until(cond, mutex, end_time);
  note_acquire(mutex);
  return signalled;
}
