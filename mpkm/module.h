/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the optional modules, which hold what the library must not depend on. */
#ifndef MPKM_MODULE_H
#define MPKM_MODULE_H

#include <limits.h>

/* The path that the environment variable gives, or that of a module near the library, or else the
 * one where the module would be installed. It need not exist. */
const char *mpkm_module_find(const char *name, const char *build_folder, const char *variable,
                             char buffer[PATH_MAX]);

#endif
