/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Clean-up at the end of a scope: for the library's handles, and for locks. */
#ifndef MPKM_MEDIA_CLEANUP_H
#define MPKM_MEDIA_CLEANUP_H

#include <glib.h>
#include <mpkm/mpkm.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(MpkmBackend, mpkm_backend_close)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MpkmEnroller, mpkm_enroller_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MpkmListener, mpkm_listener_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MpkmModel, mpkm_model_unref)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MpkmStore, mpkm_store_free)

#define MEDIA_LOCK_SCOPE(mutex)                                                                    \
  G_GNUC_UNUSED g_autoptr(GMutexLocker) G_PASTE(locker_, __LINE__) = g_mutex_locker_new(mutex)

#endif
