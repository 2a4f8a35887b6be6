/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/module.h"

#include <dlfcn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>

#define FOLDERS_UP 3

/* The library, plugin or program that this code was linked into. */
static bool
find_own_file(char path[PATH_MAX])
{
  static const char anchor;
  Dl_info own;
  Dl_info program;
  if (!dladdr(&anchor, &own))
    return false;

  /* For a program, dladdr() gives only argv[0]. */
  bool in_program =
      dladdr((void *)getauxval(AT_PHDR), &program) && program.dli_fbase == own.dli_fbase;
  return realpath(in_program ? "/proc/self/exe" : own.dli_fname, path) != NULL;
}

/* A folder above may be one like /tmp, where anyone can leave a file or a link. */
static bool
is_trusted(const char *candidate, uid_t owner, char real[PATH_MAX])
{
  struct stat found;
  return realpath(candidate, real) && strcmp(candidate, real) == 0 && stat(real, &found) == 0 &&
         found.st_uid == owner;
}

/* Looks from this code's own file, so that a moved installation, a Python wheel and a build tree
 * all work. */
static bool
find_nearby(const char *name, const char *build_folder, char module[PATH_MAX])
{
  const char *const places[] = {"mpkm", MPKM_LIBDIR_IN_PREFIX "/mpkm", build_folder};
  char folder[PATH_MAX];
  struct stat own;
  if (!find_own_file(folder) || stat(folder, &own) != 0)
    return false;

  char *slash;
  for (int up = 0; up < FOLDERS_UP && (slash = strrchr(folder, '/')); up++) {
    char candidate[PATH_MAX * 2];
    *slash = '\0';
    snprintf(candidate, sizeof candidate, "%s/%s", folder, name);
    if (up == 0 && is_trusted(candidate, own.st_uid, module))
      return true;
    for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
      snprintf(candidate, sizeof candidate, "%s/%s/%s", folder, places[i], name);
      if (is_trusted(candidate, own.st_uid, module))
        return true;
    }
  }
  return false;
}

const char *
mpkm_module_find(const char *name, const char *build_folder, const char *variable,
                 char buffer[PATH_MAX])
{
  const char *chosen = secure_getenv(variable);
  if (chosen && *chosen)
    return chosen;
  if (!find_nearby(name, build_folder, buffer))
    snprintf(buffer, PATH_MAX, "%s/mpkm/%s", MPKM_LIBDIR, name);
  return buffer;
}
