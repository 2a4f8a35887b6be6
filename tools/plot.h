/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The detection error trade-off as SVG: false rejects against false accepts, on normal scales. */
#ifndef MPKM_TOOLS_PLOT_H
#define MPKM_TOOLS_PLOT_H

#include "tools/trials.h"

typedef struct Plot Plot;

Plot *plot_new(void);
void plot_free(Plot *plot);

/* The trials have been through trials_summarize(). */
void plot_add_curve(Plot *plot, const char *name, const GArray *trials, const Summary *summary);

/* Release it with g_free(). */
char *plot_to_svg(const Plot *plot);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(Plot, plot_free)

#endif
