/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Chooses the gammas by cross-validation on the training rows. */
#ifndef MPKM_TABLE_SEARCH_H
#define MPKM_TABLE_SEARCH_H

#include "mpkm/table/parameters.h"
#include "mpkm/table/start.h"

/* Fills in the kernel and decision gammas that are 0, for a machine that stores up to `vectors`. */
bool mpkm_search_gammas(MpkmBackend *backend, const MpkmRows *rows, unsigned width, size_t vectors,
                        MpkmGammas *gammas, MpkmError *error);

/* Fills in the normalising gamma for a machine with its starting weights. Only rows whose margin is
 * below it have a gradient, so it must reach a few. It must not reach many, or descent gains most
 * by favouring the commonest label. */
bool mpkm_search_norm_gamma(MpkmBackend *backend, const MpkmRows *rows, const MpkmMachine *machine,
                            MpkmGammas *gammas, MpkmError *error);

#endif
