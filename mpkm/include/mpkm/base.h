/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Errors, and what every other header needs. */
#ifndef MPKM_BASE_H
#define MPKM_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define MPKM_BEGIN_DECLS extern "C" {
#define MPKM_END_DECLS }
#else
#define MPKM_BEGIN_DECLS
#define MPKM_END_DECLS
#endif

#define MPKM_API __attribute__((visibility("default")))

MPKM_BEGIN_DECLS

/* Later releases may add codes: treat one that you do not know as a failure. */
typedef enum MpkmErrorCode {
  MPKM_ERROR_NONE = 0,
  MPKM_ERROR_ARGUMENT = 1,   /* the call makes no sense as given */
  MPKM_ERROR_MEMORY = 2,     /* an allocation failed */
  MPKM_ERROR_NOT_FOUND = 3,  /* no such file or label */
  MPKM_ERROR_READ = 4,       /* a file cannot be opened or read */
  MPKM_ERROR_WRITE = 5,      /* a file cannot be written */
  MPKM_ERROR_FORMAT = 6,     /* not a model, a damaged one, or one from a later release */
  MPKM_ERROR_LIMIT = 7,      /* past a limit, which the message names */
  MPKM_ERROR_TOO_LITTLE = 8, /* too little to learn from; the message says how much is missing */
  MPKM_ERROR_DEVICE = 9,     /* the backend's device is missing, busy, unfit or gone */
  MPKM_ERROR_CANCELLED = 10  /* a callback asked to stop */
} MpkmErrorCode;

/* A call that can fail returns false or NULL and fills the MpkmError that it was given, unless that
 * is NULL. The caller owns it, and there is nothing to free. */
typedef struct MpkmError {
  MpkmErrorCode code;
  char message[1020]; /* for people; it quotes file names and labels as they are */
} MpkmError;

/* The version of the library in use, such as "0.3.0". */
MPKM_API const char *mpkm_version(void);

MPKM_END_DECLS

#endif
