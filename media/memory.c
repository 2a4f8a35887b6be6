/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/memory.h"

#include <malloc.h>
#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include "media/error.h"

#define MIB (G_GINT64_CONSTANT(1) << 20)
/* Address space for FFmpeg's libraries, the largest that a plugin maps. */
#define PLUGIN_BYTES (320 * MIB)
/* The caller's, the source's or a demuxer's, and one for each queue. */
#define THREADS_PER_JOB 4
#define HEAP_PER_JOB (48 * MIB)
#define LEAST_HEAP (16 * MIB)

/* The fields of /proc/self/statm that count against each limit. */
enum {
  FIELD_ADDRESS_SPACE = 0,
  FIELD_DATA = 5
};

static gint64
find_room(int resource, int field)
{
  struct rlimit limit;
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur >= G_MAXINT64)
    return G_MAXINT64;
  g_autofree char *text = NULL;
  char *next = g_file_get_contents("/proc/self/statm", &text, NULL, NULL) ? text : NULL;
  gint64 pages = 0;
  for (int i = 0; next && i <= field; i++)
    pages = g_ascii_strtoll(next, &next, 10);
  return (gint64)limit.rlim_cur - pages * sysconf(_SC_PAGESIZE);
}

/* What both limits leave, once this much address space is set aside. */
static gint64
find_least_room(gint64 reserved)
{
  gint64 address_space = find_room(RLIMIT_AS, FIELD_ADDRESS_SPACE);
  gint64 data = find_room(RLIMIT_DATA, FIELD_DATA);
  return MAX(MIN(address_space - reserved, data), 0);
}

static gint64
stacks_per_job(void)
{
  pthread_attr_t defaults;
  size_t size = 0;
  pthread_attr_init(&defaults);
  pthread_attr_getstacksize(&defaults, &size);
  pthread_attr_destroy(&defaults);
  return THREADS_PER_JOB * (gint64)size;
}

void
media_prepare_for_limit(void)
{
  if (find_least_room(0) == G_MAXINT64)
    return;
#ifdef M_ARENA_MAX
  /* Each further heap reserves 64 MiB of address space, and every thread would get one. */
  mallopt(M_ARENA_MAX, 1);
#endif
  /* FFmpeg's libraries load OpenBLAS, whose threads each try for ever to get a large buffer. */
  g_setenv("OPENBLAS_NUM_THREADS", "1", FALSE);
}

bool
media_check_memory(GError **error)
{
  gint64 room = find_least_room(0), needed = stacks_per_job() + LEAST_HEAP;
  return room >= needed ||
         media_fail(error, GST_RESOURCE_ERROR_NO_SPACE_LEFT,
                    "the limit on memory leaves %d MiB, and decoding needs at least %d",
                    (int)(room / MIB), (int)(needed / MIB));
}

guint
media_count_affordable_jobs(void)
{
  gint64 jobs = find_least_room(PLUGIN_BYTES) / (stacks_per_job() + HEAP_PER_JOB);
  return MIN(jobs, G_MAXUINT);
}
