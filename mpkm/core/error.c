/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/core/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Enough of a long path to recognise it, while leaving room for the cause. */
#define MAX_SUBJECT 600

static bool
is_continuation(char byte)
{
  return (byte & 0xc0) == 0x80;
}

void
mpkm_error_set(MpkmError *error, MpkmErrorCode code, const char *format, ...)
{
  if (!error)
    return;

  va_list args;
  va_start(args, format);
  int length = vsnprintf(error->message, sizeof error->message, format, args);
  va_end(args);
  error->code = code;

  /* A cut message must not end in half a character. */
  if (length >= (int)sizeof error->message) {
    size_t end = sizeof error->message - 2;
    while (end > 0 && is_continuation(error->message[end]))
      end--;
    error->message[end] = '\0';
  }
}

void
mpkm_error_prefix(MpkmError *error, const char *subject)
{
  if (!error)
    return;

  size_t length = strlen(subject);
  const char *tail = length > MAX_SUBJECT ? subject + length - MAX_SUBJECT : subject;
  while (tail != subject && is_continuation(*tail))
    tail++;

  MpkmError cause = *error;
  mpkm_error_set(error, cause.code, "%s%s: %s", tail == subject ? "" : "...", tail, cause.message);
}
