/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Loads the simulator module, which holds the core as Verilator compiled it. */
#include <dlfcn.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "fpga/host/link.h"
#include "mpkm/core/error.h"
#include "mpkm/module.h"

/* A whole link around the module's. */
typedef struct Sim {
  MpkmLink link;
  MpkmLink *inner;
} Sim;

static bool
sim_read(MpkmLink *link, uint32_t address, uint32_t *words, size_t count, MpkmError *error)
{
  MpkmLink *inner = ((Sim *)link)->inner;
  return inner->read(inner, address, words, count, error);
}

static bool
sim_write(MpkmLink *link, uint32_t address, const uint32_t *words, size_t count, MpkmError *error)
{
  MpkmLink *inner = ((Sim *)link)->inner;
  return inner->write(inner, address, words, count, error);
}

static void
sim_pause(MpkmLink *link)
{
  MpkmLink *inner = ((Sim *)link)->inner;
  inner->pause(inner);
}

static void
sim_close(MpkmLink *link)
{
  MpkmLink *inner = ((Sim *)link)->inner;
  inner->close(inner);
  free(link);
}

static MpkmLink *
wrap(MpkmLink *inner)
{
  Sim *sim = inner ? malloc(sizeof *sim) : NULL;
  if (sim)
    *sim = (Sim){{sim_read, sim_write, sim_pause, sim_close, NULL}, inner};
  else if (inner)
    inner->close(inner);
  return (MpkmLink *)sim;
}

MpkmLink *
mpkm_sim_open(MpkmError *error)
{
  char nearby[PATH_MAX];
  const char *path = mpkm_module_find("mpkm-sim.so", "fpga/sim", "MPKM_SIMULATOR", nearby);
  if (access(path, F_OK) != 0) {
    mpkm_error_set(error, MPKM_ERROR_DEVICE,
                   "the simulator %s is missing; it is built with mpkm if Verilator 5 is installed",
                   path);
    return NULL;
  }

  /* Verilator's runtime keeps data for each thread, so the module is never unloaded. */
  void *module = dlopen(path, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
  MpkmLink *(*new_link)(void) = NULL;
  if (module)
    *(void **)&new_link = dlsym(module, "mpkm_sim_link_v1");

  MpkmLink *link = NULL;
  if (new_link)
    link = wrap(new_link());
  if (!new_link)
    mpkm_error_set(error, MPKM_ERROR_DEVICE, "cannot load the simulator: %s", dlerror());
  else if (!link)
    mpkm_fail_memory(error);
  if (module)
    dlclose(module);
  return link;
}
