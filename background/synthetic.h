/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sounds that are nobody's voice, made from a seed. */
#ifndef MPKM_BACKGROUND_SYNTHETIC_H
#define MPKM_BACKGROUND_SYNTHETIC_H

#include <mpkm/voice.h>

#define SYNTHETIC_SAMPLES (3 * MPKM_SAMPLE_RATE)

/* Seeds take turns through hum, tones, noise, melodies with chords, clicks and sweeps. */
void synthetic_sound(uint32_t seed, float samples[SYNTHETIC_SAMPLES]);

#endif
