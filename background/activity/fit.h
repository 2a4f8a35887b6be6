/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Fits the projection, the stored vectors and their weights together, by Adam (Kingma and Ba, 2015)
 * on the logistic loss of a floating-point MP machine, and rounds them to the table. */
#ifndef BACKGROUND_ACTIVITY_FIT_H
#define BACKGROUND_ACTIVITY_FIT_H

#include "background/activity/examples.h"
#include "mpkm/voice/speaker/activity_table.h"

void fit_table(const Example *examples, size_t count, MpkmRandom *random, MpkmActivityTable *table);

#endif
