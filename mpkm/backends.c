/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds a backend by its name. */
#include <string.h>

#include "mpkm/core/backend.h"
#include "mpkm/core/error.h"

MpkmBackend *
mpkm_backend_open(const char *name, const char *device, MpkmError *error)
{
  (void)device;
  if (!name || strcmp(name, "cpu") == 0 || strcmp(name, "reference") == 0)
    return mpkm_reference_open(error);
  mpkm_error_set(error, MPKM_ERROR_ARGUMENT, "there is no backend \"%s\"", name);
  return NULL;
}
