/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the encoder that a model was enrolled with. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "mpkm/core/error.h"
#include "mpkm/encoder/encoder.h"

#define UNDER_DATA "/mpkm/encoders/"
#define DEFAULT_DATA_DIRS "/usr/local/share:/usr/share"

typedef struct Search {
  const char *name;
  const MpkmFingerprint *fingerprint;
  MpkmEncoder *found;
  MpkmError refusal; /* of the first file that had the name */
} Search;

/* The user's folder of encoders, with a closing slash. Without a home it starts with "~", which
 * serves for messages alone. */
static void
get_user_folder(char folder[PATH_MAX])
{
  const char *data = secure_getenv("XDG_DATA_HOME");
  const char *home = secure_getenv("HOME");
  if (data && *data == '/')
    snprintf(folder, PATH_MAX, "%s" UNDER_DATA, data);
  else
    snprintf(folder, PATH_MAX, "%s/.local/share" UNDER_DATA, home && *home == '/' ? home : "~");
}

static bool
fail_wanting(MpkmError *error, MpkmErrorCode code, const char *cause, const char *name)
{
  char folder[PATH_MAX];
  get_user_folder(folder);
  return mpkm_fail(error, code,
                   "%s; get the %s that the model was enrolled with, or another export of that "
                   "network under that name, and put it beside the model or in %s",
                   cause, name, folder);
}

bool
mpkm_encoder_check(const MpkmEncoder *encoder, const char *name, const MpkmFingerprint *fingerprint,
                   MpkmError *error)
{
  if (mpkm_fingerprint_matches(mpkm_encoder_get_fingerprint(encoder), fingerprint))
    return true;
  MpkmError cause;
  mpkm_error_set(&cause, MPKM_ERROR_ARGUMENT, "it is a different network from the model's encoder");
  mpkm_error_prefix(&cause, mpkm_encoder_get_path(encoder));
  return fail_wanting(error, cause.code, cause.message, name);
}

/* Tries the name after the first length bytes of start, and then rest. */
static void
try_folder(Search *search, const char *start, size_t length, const char *rest)
{
  char path[PATH_MAX];
  if (search->found ||
      snprintf(path, sizeof path, "%.*s%s%s", (int)length, start, rest, search->name) >= PATH_MAX ||
      access(path, F_OK) != 0)
    return;

  MpkmError *error = search->refusal.code ? NULL : &search->refusal;
  MpkmEncoder *encoder = mpkm_encoder_open(path, error);
  if (encoder && mpkm_encoder_check(encoder, search->name, search->fingerprint, error))
    search->found = encoder;
  else
    mpkm_encoder_unref(encoder);
}

static void
try_beside(Search *search, const char *path)
{
  try_folder(search, path, (size_t)(basename(path) - path), "");
}

/* The XDG specification has relative paths ignored. */
static void
try_data_folders(Search *search)
{
  char user[PATH_MAX];
  get_user_folder(user);
  if (*user == '/')
    try_folder(search, user, strlen(user), "");

  const char *list = secure_getenv("XDG_DATA_DIRS");
  if (!list || !*list)
    list = DEFAULT_DATA_DIRS;
  while (*list) {
    size_t length = strcspn(list, ":");
    if (*list == '/')
      try_folder(search, list, length, UNDER_DATA);
    list += length + (list[length] == ':');
  }
}

MpkmEncoder *
mpkm_encoder_find(const char *name, const MpkmFingerprint *fingerprint, const char *model_path,
                  MpkmError *error)
{
  if (!mpkm_encoder_name_is_valid(name)) {
    mpkm_error_set(error, MPKM_ERROR_FORMAT, "its encoder's name is not a plain file name");
    return NULL;
  }

  Search search = {.name = name, .fingerprint = fingerprint};
  if (model_path) {
    char real[PATH_MAX];
    try_beside(&search, model_path);
    if (realpath(model_path, real))
      try_beside(&search, real);
  }
  try_data_folders(&search);

  if (search.found)
    return search.found;
  if (search.refusal.code)
    mpkm_error_set(error, search.refusal.code, "%s", search.refusal.message);
  else
    fail_wanting(error, MPKM_ERROR_NOT_FOUND, "its encoder is missing", name);
  return NULL;
}
