/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Turns scenes into labelled features, with the detector's own code. */
#ifndef BACKGROUND_ACTIVITY_EXAMPLES_H
#define BACKGROUND_ACTIVITY_EXAMPLES_H

#include "background/activity/scene.h"
#include "mpkm/voice/speaker/activity_features.h"

typedef struct Example {
  int16_t features[MPKM_ACTIVITY_FEATURES];
  bool is_voice;
} Example;

/* Draws scenes until there are that many examples. The caller frees them. NULL if out of memory. */
Example *draw_examples(const Clips materials[MATERIALS], MpkmRandom *random, size_t count);

#endif
