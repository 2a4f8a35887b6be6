/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <sys/xattr.h>
#include <time.h>
#include <unistd.h>

#include "mpkm/core/bytes.h"
#include "mpkm/core/error.h"

/* Writers hold the lock for milliseconds. One that was stopped must not hang the others. */
#define LOCK_TRIES 3000
#define LOCK_RETRY_NS 10000000

#define MAX_LINKS 40 /* as in the kernel */
#define ACL_ATTRIBUTE "system.posix_acl_access"
#define MAX_ACL_BYTES 4096
#define TEMPORARY_NAME_SIZE 40
#define PROBE_BYTES 4096 /* more than a file system keeps inside the inode */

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
may_go_on(const MpkmFileTurn *turn, bool waiting, MpkmError *error)
{
  return !turn->func || turn->func(waiting, turn->data) ||
         mpkm_fail(error, MPKM_ERROR_CANCELLED, "saving was cancelled");
}

static bool
lock_folder(const MpkmFileTurn *turn, MpkmError *error)
{
  for (int i = 0; i < LOCK_TRIES; i++) {
    if (flock(turn->folder, LOCK_EX | LOCK_NB) == 0)
      return true;
    if (errno != EWOULDBLOCK && errno != EINTR)
      return fail_errno(error, MPKM_ERROR_WRITE, "lock its folder");
    if (!may_go_on(turn, true, error))
      return false;
    nanosleep(&(struct timespec){.tv_nsec = LOCK_RETRY_NS}, NULL);
  }
  return mpkm_fail(error, MPKM_ERROR_WRITE, "another program keeps its folder locked");
}

/* Unlike realpath(), this also follows a link to a file that is yet to be made. */
static char *
follow_links(const char *path)
{
  char *current = strdup(path);
  for (int i = 0; current && i < MAX_LINKS; i++) {
    char target[PATH_MAX];
    ssize_t length = readlink(current, target, sizeof target);
    if (length <= 0)
      break;
    const char *slash = strrchr(current, '/');
    int kept = slash && target[0] != '/' ? (int)(slash + 1 - current) : 0;
    char *next;
    if (asprintf(&next, "%.*s%.*s", kept, current, (int)length, target) < 0)
      next = NULL;
    free(current);
    current = next;
  }
  return current;
}

static bool
has_attribute(int folder, const char *path, uint64_t attribute)
{
  struct statx status;
  return statx(folder, path, AT_EMPTY_PATH, 0, &status) == 0 && (status.stx_attributes & attribute);
}

/* Whether another file could be renamed over the one at the path, if there is one. */
static bool
check_replaceable(const MpkmFileTurn *turn, MpkmError *error)
{
  if (turn->path[strlen(turn->path) - 1] == '/')
    return mpkm_fail(error, MPKM_ERROR_WRITE, "it is a folder");
  if (has_attribute(turn->folder, "", STATX_ATTR_APPEND))
    return mpkm_fail(error, MPKM_ERROR_WRITE, "cannot write in its folder: it is append-only");

  struct stat old, folder;
  if (stat(turn->path, &old) != 0)
    return true;
  if (!S_ISREG(old.st_mode))
    return mpkm_fail(error, MPKM_ERROR_WRITE, "it is %s",
                     S_ISDIR(old.st_mode) ? "a folder" : "not a regular file");
  if (has_attribute(AT_FDCWD, turn->path, STATX_ATTR_MOUNT_ROOT))
    return mpkm_fail(error, MPKM_ERROR_WRITE,
                     "cannot replace it: the file is mounted by itself; mount its folder instead");

  /* Removing a file as a folder always fails. Linux first asks whether this user may take the name
   * away, as it does for a rename, and only then answers that this is no folder. */
  if (unlinkat(AT_FDCWD, turn->path, AT_REMOVEDIR) == 0 || errno != EPERM)
    return true;
  bool sticky = fstat(turn->folder, &folder) == 0 && (folder.st_mode & S_ISVTX);
  return mpkm_fail(error, MPKM_ERROR_WRITE, "cannot replace it: %s",
                   sticky && old.st_uid != geteuid()
                       ? "it belongs to another user, and its folder is sticky"
                       : strerror(EPERM));
}

/* Finds the file and opens its folder. Whatever the result, the caller ends the turn. */
static bool
reach(MpkmFileTurn *turn, const char *path, MpkmError *error)
{
  /* The kernel goes first: it refuses loops, and links that others left in a folder like /tmp. */
  struct stat status;
  if (stat(path, &status) != 0 && errno != ENOENT)
    return fail_errno(error, MPKM_ERROR_WRITE, "reach it");

  turn->path = follow_links(path);
  char *scratch = turn->path ? strdup(turn->path) : NULL;
  if (!scratch)
    return mpkm_fail_memory(error);
  const char *folder = dirname(scratch);
  turn->folder = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (turn->folder < 0)
    mpkm_error_set(error, MPKM_ERROR_WRITE, "cannot open its folder %s: %m", folder);
  free(scratch);
  return turn->folder >= 0 && check_replaceable(turn, error);
}

/* Only trying tells: permissions say nothing of read-only mounts, full disks, quotas or servers. */
static bool
try_folder(int folder, MpkmError *error)
{
  char name[TEMPORARY_NAME_SIZE];
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  snprintf(name, sizeof name, ".mpkm-probe-%x-%lx", (unsigned)gettid(), (unsigned long)now.tv_nsec);
  int file = openat(folder, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  if (file < 0)
    return fail_errno(error, MPKM_ERROR_WRITE, "write in its folder");
  static const char block[PROBE_BYTES];
  bool ok = write(file, block, sizeof block) >= 0 ||
            fail_errno(error, MPKM_ERROR_WRITE, "write in its folder");
  close(file);
  unlinkat(folder, name, 0);
  return ok;
}

bool
mpkm_file_check(const char *path, MpkmStoreFunc func, void *data, MpkmError *error)
{
  MpkmFileTurn turn = {.folder = -1, .func = func, .data = data};
  bool ok =
      reach(&turn, path, error) && try_folder(turn.folder, error) && lock_folder(&turn, error);
  mpkm_file_end_turn(&turn);
  return ok;
}

bool
mpkm_file_begin_turn(MpkmFileTurn *turn, const char *path, MpkmStoreFunc func, void *data,
                     MpkmError *error)
{
  *turn = (MpkmFileTurn){.folder = -1, .func = func, .data = data};
  bool ok = reach(turn, path, error) && lock_folder(turn, error);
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
  *turn = (MpkmFileTurn){.folder = -1};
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

/* With an access list, the group bits of a mode are the list's mask, so the two travel together. A
 * list that the new file got from its folder must go if the old one had none. */
static bool
inherit_acl(int file, const char *old_path)
{
  char acl[MAX_ACL_BYTES];
  ssize_t size = getxattr(old_path, ACL_ATTRIBUTE, acl, sizeof acl);
  if (size >= 0)
    return fsetxattr(file, ACL_ATTRIBUTE, acl, (size_t)size, 0) == 0;
  if (errno == ENODATA)
    return fremovexattr(file, ACL_ATTRIBUTE) == 0 || errno == ENODATA;
  return errno == ENOTSUP;
}

/* Gives the new file the old one's owner, group and mode, as far as this user and file system can.
 * It stays private unless the group carried over, since the mode would then apply to others. */
static void
inherit_access(int file, const char *old_path, const struct stat *old)
{
  bool same_group =
      fchown(file, old->st_uid, old->st_gid) == 0 || fchown(file, (uid_t)-1, old->st_gid) == 0;
  if (same_group && inherit_acl(file, old_path))
    fchmod(file, old->st_mode & 0777);
}

/* Only the holder of the folder's lock uses the name, so the next save clears away what a killed
 * writer left. Users have one each, since in a sticky folder they cannot delete each other's files,
 * and so have hosts, since a network file system may keep a folder's lock to one host. */
static void
name_temporary(char name[TEMPORARY_NAME_SIZE])
{
  struct utsname host = {0};
  uname(&host);
  snprintf(name, TEMPORARY_NAME_SIZE, ".mpkm-saving-%u-%08x", (unsigned)geteuid(),
           (unsigned)mpkm_crc32(host.nodename, strlen(host.nodename)));
}

/* EINVAL: this file system has no folders to sync. */
static bool
sync_folder(const MpkmFileTurn *turn, MpkmError *error)
{
  return fsync(turn->folder) == 0 || errno == EINVAL ||
         fail_errno(error, MPKM_ERROR_WRITE, "sync its folder");
}

bool
mpkm_file_delete(const MpkmFileTurn *turn, MpkmError *error)
{
  char temporary[TEMPORARY_NAME_SIZE];
  name_temporary(temporary);
  unlinkat(turn->folder, temporary, 0);
  return (unlink(turn->path) == 0 || errno == ENOENT ||
          fail_errno(error, MPKM_ERROR_WRITE, "delete it")) &&
         sync_folder(turn, error);
}

bool
mpkm_file_replace(const MpkmFileTurn *turn, const void *bytes, size_t size, MpkmError *error)
{
  struct stat old;
  bool exists = stat(turn->path, &old) == 0;

  char temporary[TEMPORARY_NAME_SIZE];
  name_temporary(temporary);
  unlinkat(turn->folder, temporary, 0);
  int file = openat(turn->folder, temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  if (file < 0)
    return fail_errno(error, MPKM_ERROR_WRITE, "write in its folder");
  if (exists)
    inherit_access(file, turn->path, &old);

  bool ok = write_all(file, bytes, size) || fail_errno(error, MPKM_ERROR_WRITE, "write it");
  if (close(file) != 0 && ok)
    ok = fail_errno(error, MPKM_ERROR_WRITE, "write it");
  ok = ok && may_go_on(turn, false, error);
  if (ok && renameat(turn->folder, temporary, AT_FDCWD, turn->path) != 0)
    ok = fail_errno(error, MPKM_ERROR_WRITE, "replace it");
  if (!ok) {
    unlinkat(turn->folder, temporary, 0);
    return false;
  }
  return sync_folder(turn, error);
}
