/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The whole of libmpkm. */
#ifndef MPKM_MPKM_H
#define MPKM_MPKM_H

#include <mpkm/backend.h>
#include <mpkm/base.h>
#include <mpkm/encoder.h>
#include <mpkm/machine.h>
#include <mpkm/model.h>
#include <mpkm/store.h>
#include <mpkm/voice.h>

#endif
