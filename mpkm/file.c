/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "mpkm/core/error.h"

/* Writers hold the lock for milliseconds. One that was stopped must not hang the others. */
#define LOCK_TRIES 3000
#define LOCK_RETRY_NS 10000000

/* Only the holder of the folder's lock uses this name, so what a killed writer left is reused. */
#define TEMPORARY_NAME ".mpkm-saving"

static bool
fail_errno(MpkmError *error, MpkmErrorCode code, const char *action)
{
  return mpkm_fail(error, code, "cannot %s: %m", action);
}

static void *
read_open_file(int file, size_t limit, size_t *size, MpkmError *error)
{
  struct stat status;
  if (fstat(file, &status) != 0) {
    fail_errno(error, MPKM_ERROR_READ, "read it");
    return NULL;
  }
  if (!S_ISREG(status.st_mode)) {
    mpkm_error_set(error, MPKM_ERROR_READ, "it is %s",
                   S_ISDIR(status.st_mode) ? "a folder" : "not a regular file");
    return NULL;
  }
  if ((uint64_t)status.st_size > limit) {
    mpkm_error_set(error, MPKM_ERROR_LIMIT, "it is past the limit of %zu MiB", limit >> 20);
    return NULL;
  }

  uint8_t *bytes = malloc((size_t)status.st_size + 1);
  if (!bytes) {
    mpkm_fail_memory(error);
    return NULL;
  }
  for (*size = 0; *size < (size_t)status.st_size;) {
    ssize_t got = read(file, bytes + *size, (size_t)status.st_size - *size);
    if (got == 0)
      break;
    if (got > 0) {
      *size += (size_t)got;
    } else if (errno != EINTR) {
      fail_errno(error, MPKM_ERROR_READ, "read it");
      free(bytes);
      return NULL;
    }
  }
  return bytes;
}

void *
mpkm_file_read(const char *path, size_t limit, size_t *size, MpkmError *error)
{
  /* Without O_NONBLOCK, opening a named pipe would wait for a writer. */
  int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
  if (file < 0) {
    fail_errno(error, errno == ENOENT ? MPKM_ERROR_NOT_FOUND : MPKM_ERROR_READ, "open it");
    return NULL;
  }
  void *bytes = read_open_file(file, limit, size, error);
  close(file);
  return bytes;
}

static bool
lock_folder(int folder, MpkmError *error)
{
  for (int i = 0; i < LOCK_TRIES; i++) {
    if (flock(folder, LOCK_EX | LOCK_NB) == 0)
      return true;
    if (errno != EWOULDBLOCK && errno != EINTR)
      return fail_errno(error, MPKM_ERROR_WRITE, "lock its folder");
    nanosleep(&(struct timespec){.tv_nsec = LOCK_RETRY_NS}, NULL);
  }
  return mpkm_fail(error, MPKM_ERROR_WRITE, "another program keeps its folder locked");
}

bool
mpkm_file_begin_turn(MpkmFileTurn *turn, const char *path, MpkmError *error)
{
  turn->folder = -1;
  turn->path = realpath(path, NULL);
  if (!turn->path)
    turn->path = strdup(path);

  char *scratch = turn->path ? strdup(turn->path) : NULL;
  bool ok = scratch || mpkm_fail_memory(error);
  if (ok) {
    turn->folder = open(dirname(scratch), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    ok = turn->folder >= 0 ? lock_folder(turn->folder, error)
                           : fail_errno(error, MPKM_ERROR_WRITE, "open its folder");
  }
  free(scratch);
  if (!ok)
    mpkm_file_end_turn(turn);
  return ok;
}

void
mpkm_file_end_turn(MpkmFileTurn *turn)
{
  if (turn->folder >= 0) {
    /* Closing alone would leave the lock with any child that was forked meanwhile. */
    flock(turn->folder, LOCK_UN);
    close(turn->folder);
  }
  free(turn->path);
  *turn = (MpkmFileTurn){NULL, -1};
}

static bool
write_all(int file, const uint8_t *bytes, size_t size)
{
  while (size > 0) {
    ssize_t written = write(file, bytes, size);
    if (written < 0 && errno != EINTR)
      return false;
    if (written > 0) {
      bytes += written;
      size -= (size_t)written;
    }
  }
  return fsync(file) == 0;
}

/* Gives the new file the old one's owner, group and mode, as far as this user and file system can.
 * It stays private unless the group carried over, since the mode would then apply to others. */
static void
inherit_access(int file, const struct stat *old)
{
  if (fchown(file, old->st_uid, old->st_gid) == 0 || fchown(file, (uid_t)-1, old->st_gid) == 0)
    fchmod(file, old->st_mode & 0777);
}

bool
mpkm_file_replace(const MpkmFileTurn *turn, const void *bytes, size_t size, MpkmError *error)
{
  struct stat old;
  bool exists = stat(turn->path, &old) == 0;
  if (exists && !S_ISREG(old.st_mode))
    return mpkm_fail(error, MPKM_ERROR_WRITE, "it is %s",
                     S_ISDIR(old.st_mode) ? "a folder" : "not a regular file");

  unlinkat(turn->folder, TEMPORARY_NAME, 0);
  int file = openat(turn->folder, TEMPORARY_NAME, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  if (file < 0)
    return fail_errno(error, MPKM_ERROR_WRITE, "write in its folder");
  if (exists)
    inherit_access(file, &old);

  bool ok = write_all(file, bytes, size) || fail_errno(error, MPKM_ERROR_WRITE, "write it");
  if (close(file) != 0 && ok)
    ok = fail_errno(error, MPKM_ERROR_WRITE, "write it");
  if (ok && renameat(turn->folder, TEMPORARY_NAME, AT_FDCWD, turn->path) != 0)
    ok = fail_errno(error, MPKM_ERROR_WRITE, "replace it");
  if (!ok) {
    unlinkat(turn->folder, TEMPORARY_NAME, 0);
    return false;
  }
  /* EINVAL: this file system has no folders to sync. */
  return fsync(turn->folder) == 0 || errno == EINVAL ||
         fail_errno(error, MPKM_ERROR_WRITE, "sync its folder");
}
