/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A machine laid out for the vector code. That is several times its own size, so all sessions of
 * one machine on one backend share a layout. Each copies the small structs, for its own guesses. */
#ifndef MPKM_CPU_LAYOUT_H
#define MPKM_CPU_LAYOUT_H

#include <pthread.h>

#include "mpkm/cpu/code.h"

typedef struct MpkmCpuLayout MpkmCpuLayout;

/* The layouts that are in use on one backend. */
typedef struct MpkmCpuLayouts {
  size_t lanes;
  pthread_mutex_t lock; /* guards the list, and the count of each one's users */
  MpkmCpuLayout *first;
} MpkmCpuLayouts;

struct MpkmCpuLayout {
  MpkmCpuLayouts *owner;
  const MpkmMachine *source; /* NULL if it is not shared */
  MpkmCpuLayout *next;
  size_t users;

  pthread_mutex_t lock; /* held to prepare the rest, and to fill in what waits for its first use */
  bool tried;
  bool prepared;
  MpkmCpuMachine machine;
  uint32_t head_count;
  MpkmCpuHead *heads;
  size_t kernel_size;
  /* At most one of these is set: */
  MpkmCpuIndex *index;
  MpkmCpuPool *pool;
  bool shortcut_is_filled;
};

/* These two return NULL if memory is short. The second is of one head, and the caller's alone, so
 * that its weights may change. */
MpkmCpuLayout *mpkm_cpu_layout_share(MpkmCpuLayouts *layouts, const MpkmMachine *machine);
MpkmCpuLayout *mpkm_cpu_layout_new(MpkmCpuLayouts *layouts, const MpkmMachine *machine,
                                   const MpkmHead *head);
void mpkm_cpu_layout_release(MpkmCpuLayout *layout);

void mpkm_cpu_layout_copy(MpkmCpuLayout *layout, MpkmCpuMachine *machine, MpkmCpuHead *heads);

/* Call these before the first use of a set's columns or of the index. Most sets have none, and
 * their pages then never become resident. */
void mpkm_cpu_layout_fill_columns(MpkmCpuLayout *layout, MpkmCpuSet *set);
void mpkm_cpu_layout_fill_shortcut(MpkmCpuLayout *layout); /* the index or the pool */

#endif
