/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Storing a model, and saying what it replaces. A call that fails has said what is wrong. */
#ifndef MPKM_TOOLS_DESTINATION_H
#define MPKM_TOOLS_DESTINATION_H

#include "media/destination.h"

/* Checks before the work, and waits for any lock that would hold up the end of it. Unless existing
 * is NULL, it gets the model that is there now, or NULL. */
bool destination_prepare(const char *path, MediaStoreMode mode, MpkmTask task,
                         MpkmModel **existing);

/* Warns of what storing this label would replace, while there is still time to cancel. */
void destination_foretell(const char *path, MediaStoreMode mode, const MpkmModel *existing,
                          const char *label);

/* Returns the labels that were replaced, for g_strfreev(), or NULL on failure. */
GStrv destination_store(const char *path, MediaStoreMode mode, const MpkmModel *model);

#endif
