/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Apart from tables.c, so that the trainer can link its own in its place. */
#include <pthread.h>

#include "mpkm/voice/speaker/tables.h"

static MpkmTables tables;
static MpkmError failure;

static void
parse(void)
{
  mpkm_tables_parse(&tables, mpkm_format2_tables_bytes, mpkm_format2_tables_size, &failure);
}

const MpkmTables *
mpkm_tables_built_in(MpkmError *error)
{
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, parse);
  if (failure.code != MPKM_ERROR_NONE && error)
    *error = failure;
  return failure.code == MPKM_ERROR_NONE ? &tables : NULL;
}
