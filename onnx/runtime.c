/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "onnx/runtime.h"

#include <dlfcn.h>

/* That of ONNX Runtime 1.10. A runtime gives any version up to its own. */
#define API_VERSION 10

const OrtApi *mpkm_ort;
OrtEnv *mpkm_ort_env;
static const char *version;

/* A message of the runtime's may span lines, and quotes names from the file. */
static void
make_one_line(char *message)
{
  char *end = message;
  for (const char *next = message; *next; next++) {
    bool blank = (unsigned char)*next <= ' ' || *next == '\x7f';
    if (!blank)
      *end++ = *next;
    else if (end > message && end[-1] != ' ')
      *end++ = ' ';
  }
  end[end > message && end[-1] == ' ' ? -1 : 0] = '\0';
}

bool
mpkm_ort_check(OrtStatus *status, const char *what, MpkmError *error)
{
  if (!status)
    return true;
  if (mpkm_ort->GetErrorCode(status) == ORT_INVALID_PROTOBUF)
    mpkm_error_set(error, MPKM_ERROR_FORMAT, "it is no ONNX file, or it is damaged or cut short");
  else
    mpkm_error_set(error, MPKM_ERROR_FORMAT, "%s; ONNX Runtime %s says: %s", what, version,
                   mpkm_ort->GetErrorMessage(status));
  if (error)
    make_one_line(error->message);
  mpkm_ort->ReleaseStatus(status);
  return false;
}

/* Whatever matters also comes back as a status. */
static void
drop_log(void *data, OrtLoggingLevel level, const char *category, const char *id,
         const char *location, const char *message)
{
  (void)data;
  (void)level;
  (void)category;
  (void)id;
  (void)location;
  (void)message;
}

bool
mpkm_ort_start(MpkmError *error)
{
  if (mpkm_ort_env)
    return true;

  /* The symbol carries the exact release as its version, so that linking to it would tie the module
   * to that release. */
  const OrtApiBase *(*get_base)(void);
  *(void **)&get_base = dlsym(RTLD_DEFAULT, "OrtGetApiBase");
  if (!get_base)
    return mpkm_fail(error, MPKM_ERROR_READ, "cannot load ONNX Runtime to run it: %s", dlerror());
  version = get_base()->GetVersionString();
  mpkm_ort = get_base()->GetApi(API_VERSION);
  if (!mpkm_ort)
    return mpkm_fail(error, MPKM_ERROR_READ, "running it needs ONNX Runtime 1.%d, and this is %s",
                     API_VERSION, version);
  return mpkm_ort_check(mpkm_ort->CreateEnvWithCustomLogger(drop_log, NULL, ORT_LOGGING_LEVEL_FATAL,
                                                            "mpkm", &mpkm_ort_env),
                        "the runtime does not start", error) &&
         mpkm_ort_check(mpkm_ort->DisableTelemetryEvents(mpkm_ort_env),
                        "the runtime does not start", error);
}
