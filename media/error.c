/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/error.h"

#include <errno.h>

bool
media_fail(GError **error, GstResourceError code, const char *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  g_propagate_error(error, g_error_new_valist(GST_RESOURCE_ERROR, code, format, arguments));
  va_end(arguments);
  return false;
}

static GstResourceError
resource_code(MpkmErrorCode code)
{
  switch (code) {
  case MPKM_ERROR_NOT_FOUND:
    return GST_RESOURCE_ERROR_NOT_FOUND;
  case MPKM_ERROR_READ:
    return GST_RESOURCE_ERROR_OPEN_READ;
  case MPKM_ERROR_FORMAT:
    return GST_RESOURCE_ERROR_READ;
  case MPKM_ERROR_WRITE:
    return GST_RESOURCE_ERROR_WRITE;
  case MPKM_ERROR_ARGUMENT:
  case MPKM_ERROR_LIMIT:
    return GST_RESOURCE_ERROR_SETTINGS;
  default:
    return GST_RESOURCE_ERROR_FAILED;
  }
}

bool
media_fail_library(GError **error, const MpkmError *cause)
{
  return media_fail(error, resource_code(cause->code), "%s", cause->message);
}

bool
media_fail_errno(GError **error, const char *path, const char *action)
{
  int cause = errno;
  return media_fail(error,
                    cause == ENOENT ? GST_RESOURCE_ERROR_NOT_FOUND : GST_RESOURCE_ERROR_OPEN_READ,
                    "%s: cannot %s: %s", path, action, g_strerror(cause));
}

bool
media_fail_track(GError **error, int track, int track_count)
{
  return media_fail(error, GST_RESOURCE_ERROR_SETTINGS,
                    "there is no sound track %d: it has %d, counted from 0", track, track_count);
}
