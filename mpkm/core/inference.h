/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Kernel and decision in plain C, with no multiply or divide: the definition for all backends. */
#ifndef MPKM_CORE_INFERENCE_H
#define MPKM_CORE_INFERENCE_H

#include "mpkm/core/machine.h"

/* k for one sample against count stored vectors. */
void mpkm_kernel(const MpkmMachine *machine, const int8_t *sample, const int8_t *vectors,
                 size_t count, int16_t *kernel);

/* The head's decision, from the kernel of the shared vectors followed by that of its own. */
void mpkm_decide(const MpkmMachine *machine, const MpkmHead *head, const int16_t *kernel,
                 MpkmDecision *decision);

/* The last stage of mpkm_decide(): fills in p from z. */
void mpkm_normalise(int32_t norm_gamma, MpkmDecision *decision);

#endif
