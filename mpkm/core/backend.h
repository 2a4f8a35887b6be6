/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A backend is one small table of functions. The rest of the library calls it through here. */
#ifndef MPKM_CORE_BACKEND_H
#define MPKM_CORE_BACKEND_H

#include <mpkm/backend.h>

#include "mpkm/core/descent.h"
#include "mpkm/core/machine.h"

/* The vector code for work that stays on the host, such as k-means and the front end. */
typedef enum MpkmCpuLevel {
  MPKM_CPU_PLAIN,
  MPKM_CPU_AVX2,
  MPKM_CPU_AVX512,
  MPKM_CPU_NEON
} MpkmCpuLevel;

/* A machine made ready to decide on one backend, for one thread at a time. Backends extend it, and
 * may share what they prepare among the sessions of the machine at one address. */
typedef struct MpkmSession {
  MpkmBackend *backend;
  const MpkmMachine *machine; /* outlives the session, and does not change during it */
  bool needs_z;               /* in the call under way: see mpkm_session_answer() */
} MpkmSession;

typedef struct MpkmBackendOps {
  /* Refuses a machine that the backend cannot hold. The caller fills in the MpkmSession fields. */
  MpkmSession *(*attach)(MpkmBackend *backend, const MpkmMachine *machine, MpkmError *error);
  void (*detach)(MpkmSession *session);
  /* Writes decisions[sample * head_count + head], and allocates nothing. */
  bool (*decide)(MpkmSession *session, const int8_t *samples, size_t count, MpkmDecision *decisions,
                 MpkmError *error);
  /* Does what mpkm_descend() does. After a failure the head is valid but partly trained. */
  bool (*descend)(MpkmBackend *backend, const MpkmMachine *machine, MpkmHead *head,
                  const MpkmDescent *descent, MpkmError *error);
  void (*close)(MpkmBackend *backend);
} MpkmBackendOps;

/* Backends extend it. Sessions and descents of one backend may run on several threads at once. */
struct MpkmBackend {
  const MpkmBackendOps *ops;
  const char *name;
  MpkmCpuLevel level;
  const char *warning;      /* for mpkm_backend_get_warning() */
  const char *pace_warning; /* for mpkm_backend_check_pace(), or NULL for a general one */
};

MpkmSession *mpkm_session_new(MpkmBackend *backend, const MpkmMachine *machine, MpkmError *error);
void mpkm_session_free(MpkmSession *session); /* takes NULL too */
/* Each feature of the samples lies within mpkm_feature_bits(). */
bool mpkm_session_decide(MpkmSession *session, const int8_t *samples, size_t count,
                         MpkmDecision *decisions, MpkmError *error);

/* The same, but only p is exact: where a side's p is 0, its z may come out too low. With many heads
 * that can be several times quicker. */
bool mpkm_session_answer(MpkmSession *session, const int8_t *samples, size_t count,
                         MpkmDecision *decisions, MpkmError *error);

/* mpkm_session_decide() for a machine that decides only once. */
bool mpkm_backend_decide(MpkmBackend *backend, const MpkmMachine *machine, const int8_t *samples,
                         size_t count, MpkmDecision *decisions, MpkmError *error);

/* Trains one of the machine's heads. */
bool mpkm_backend_descend(MpkmBackend *backend, const MpkmMachine *machine, MpkmHead *head,
                          const MpkmDescent *descent, MpkmError *error);

MpkmBackend *mpkm_reference_open(MpkmError *error);

#endif
