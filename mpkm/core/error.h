/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MPKM_CORE_ERROR_H
#define MPKM_CORE_ERROR_H

#include <mpkm/base.h>

void mpkm_error_set(MpkmError *error, MpkmErrorCode code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Puts "subject: " before the message of an error that is already set. */
void mpkm_error_prefix(MpkmError *error, const char *subject);

/* For `return mpkm_fail(error, code, format, ...)`. A macro, so that analysers see the false. */
#define mpkm_fail(...) (mpkm_error_set(__VA_ARGS__), false)

static inline bool
mpkm_fail_memory(MpkmError *error)
{
  return mpkm_fail(error, MPKM_ERROR_MEMORY, "out of memory");
}

#endif
