/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Format 1's background. The build embeds background/format-1.bin, which is frozen: a voice can be
 * appended to a model only with the background that the model was made with. */
#ifndef MPKM_VOICE_FORMAT1_BACKGROUND_H
#define MPKM_VOICE_FORMAT1_BACKGROUND_H

#include "mpkm/voice/common/background.h"

extern const uint8_t mpkm_format1_background_bytes[];
extern const size_t mpkm_format1_background_size;

#endif
