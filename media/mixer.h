/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Mixes channels to one. A plain mean would cancel a channel wired in opposite phase and lose level
 * to a dead one, so signs and gain follow the last seconds of sound. Copies of one signal, inverted
 * or beside dead channels, give that very signal. */
#ifndef MPKM_MEDIA_MIXER_H
#define MPKM_MEDIA_MIXER_H

#include <glib.h>

typedef struct MediaMixer MediaMixer;

MediaMixer *media_mixer_new(guint channels);
void media_mixer_free(MediaMixer *mixer);

/* Mixes one block of about 20 ms. Channel c starts at planes + c * stride. */
void media_mixer_mix(MediaMixer *mixer, const float *planes, gsize stride, gsize count, float *out);

#endif
