/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Opens an ONNX file through the module, and keeps one copy of each network in a process. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "mpkm/core/error.h"
#include "mpkm/encoder/encoder.h"
#include "mpkm/encoder/runtime.h"
#include "mpkm/module.h"

typedef struct Network {
  struct stat file;
  MpkmEncoderFuncs funcs;
  void *data;
  MpkmFingerprint fingerprint; /* under load_lock */
  unsigned users;
  struct Network *next;
} Network;

/* The first is held through a load, so that a second opener waits for that copy. The second guards
 * the list and its users, so that releasing an encoder never waits for a load. */
static pthread_mutex_t load_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;
static Network *networks;

/* What people get by mistake from a model hub. */
static const struct {
  const char *start;
  const char *kind;
} mistakes[] = {
    {"version https://git-lfs", "a Git LFS pointer; download the file that it stands for"},
    {"<", "a web page; use the page's download link"},
    {"PK\3\4", "a zip archive or a PyTorch checkpoint; get the network's ONNX export"},
    {"\x80\2", "a PyTorch checkpoint; get the network's ONNX export"},
};

static bool
check_open_file(int file, struct stat *status, MpkmError *error)
{
  if (fstat(file, status) != 0)
    return mpkm_fail(error, MPKM_ERROR_READ, "cannot read it: %m");
  if (!S_ISREG(status->st_mode))
    return mpkm_fail(error, MPKM_ERROR_READ, "it is %s",
                     S_ISDIR(status->st_mode) ? "a folder" : "not a regular file");
  if (status->st_size > MPKM_MAX_ENCODER_BYTES)
    return mpkm_fail(error, MPKM_ERROR_LIMIT, "it is past the limit of %d MiB for an encoder",
                     MPKM_MAX_ENCODER_BYTES >> 20);
  if (status->st_size == 0)
    return mpkm_fail(error, MPKM_ERROR_FORMAT, "it is no ONNX file: it is empty");

  char start[32] = {0};
  if (read(file, start, sizeof start) < 0)
    return mpkm_fail(error, MPKM_ERROR_READ, "cannot read it: %m");
  for (size_t i = 0; i < sizeof mistakes / sizeof *mistakes; i++)
    if (strncmp(start, mistakes[i].start, strlen(mistakes[i].start)) == 0)
      return mpkm_fail(error, MPKM_ERROR_FORMAT, "it is no ONNX file, but %s", mistakes[i].kind);
  return true;
}

static bool
check_file(const char *path, struct stat *status, MpkmError *error)
{
  /* Without O_NONBLOCK, opening a named pipe would wait for a writer. */
  int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
  if (file < 0)
    return mpkm_fail(error, errno == ENOENT ? MPKM_ERROR_NOT_FOUND : MPKM_ERROR_READ,
                     "cannot open it: %m");
  bool ok = check_open_file(file, status, error);
  close(file);
  return ok;
}

static MpkmOnnxLoad *
load_module(MpkmError *error)
{
  char nearby[PATH_MAX];
  const char *path = mpkm_module_find("mpkm-onnx.so", "onnx", "MPKM_ONNX_MODULE", nearby);
  if (access(path, F_OK) != 0) {
    mpkm_error_set(error, MPKM_ERROR_READ,
                   "running it needs the module %s, which is missing; install ONNX Runtime and "
                   "build mpkm again, as its docs/encoder.md describes",
                   path);
    return NULL;
  }

  /* ONNX Runtime keeps data for each thread, so the module is never unloaded. */
  void *module = dlopen(path, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
  MpkmOnnxLoad *load = NULL;
  if (module)
    *(void **)&load = dlsym(module, "mpkm_onnx_load_v1");
  if (!load)
    mpkm_error_set(error, MPKM_ERROR_READ, "cannot load ONNX Runtime to run it: %s", dlerror());
  if (module)
    dlclose(module);
  return load;
}

static Network *
load_network(const char *path, const struct stat *file, MpkmError *error)
{
  MpkmOnnxLoad *load = load_module(error);
  if (!load)
    return NULL;
  Network *network = malloc(sizeof *network);
  if (!network) {
    mpkm_fail_memory(error);
    return NULL;
  }
  *network = (Network){.file = *file, .users = 1};
  network->data = load(path, &network->funcs, error);
  if (!network->data) {
    free(network);
    return NULL;
  }

  pthread_mutex_lock(&list_lock);
  network->next = networks;
  networks = network;
  pthread_mutex_unlock(&list_lock);
  return network;
}

static bool
is_same_file(const struct stat *a, const struct stat *b)
{
  return a->st_dev == b->st_dev && a->st_ino == b->st_ino && a->st_size == b->st_size &&
         a->st_mtim.tv_sec == b->st_mtim.tv_sec && a->st_mtim.tv_nsec == b->st_mtim.tv_nsec;
}

static Network *
share_network(const struct stat *file)
{
  pthread_mutex_lock(&list_lock);
  Network *network = networks;
  while (network && !is_same_file(&network->file, file))
    network = network->next;
  if (network)
    network->users++;
  pthread_mutex_unlock(&list_lock);
  return network;
}

static void
release_network(void *data)
{
  Network *network = data;
  pthread_mutex_lock(&list_lock);
  bool last = --network->users == 0;
  if (last) {
    Network **link = &networks;
    while (*link != network)
      link = &(*link)->next;
    *link = network->next;
  }
  pthread_mutex_unlock(&list_lock);

  if (last) {
    network->funcs.release(network->data);
    free(network);
  }
}

static size_t
run_network(void *data, const float *samples, size_t count, float *embedding, size_t capacity,
            MpkmError *error)
{
  const Network *network = data;
  return network->funcs.embed(network->data, samples, count, embedding, capacity, error);
}

static MpkmEncoder *
open_locked(const char *path, const struct stat *file, MpkmError *error)
{
  static const MpkmEncoderFuncs funcs = {run_network, release_network};
  Network *network = share_network(file);
  if (!network)
    network = load_network(path, file, error);
  if (!network) {
    mpkm_error_prefix(error, path);
    return NULL;
  }

  MpkmEncoder *encoder = mpkm_encoder_new_at(path, &funcs, network, &network->fingerprint, error);
  if (!encoder)
    release_network(network);
  return encoder;
}

MpkmEncoder *
mpkm_encoder_open(const char *path, MpkmError *error)
{
  struct stat file;
  if (!path || !*path) {
    mpkm_error_set(error, MPKM_ERROR_ARGUMENT, "the encoder's path is empty");
    return NULL;
  }
  if (!check_file(path, &file, error)) {
    mpkm_error_prefix(error, path);
    return NULL;
  }

  pthread_mutex_lock(&load_lock);
  MpkmEncoder *encoder = open_locked(path, &file, error);
  pthread_mutex_unlock(&load_lock);
  return encoder;
}
