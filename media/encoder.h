/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The encoder that a user names for an enrolment. */
#ifndef MPKM_MEDIA_ENCODER_H
#define MPKM_MEDIA_ENCODER_H

#include <glib.h>
#include <mpkm/mpkm.h>

/* Whether the place, as for mpkm_model_open_encoder(), is a file or folder. */
bool media_names_encoder(const char *place);

/* Call it before mpkm_enroller_set_base(). A base that has an encoder needs that one, and the place
 * only says where it is. The base may be NULL. *warning is left alone, or gets a new text. */
bool media_choose_encoder(MpkmEnroller *enroller, MpkmModel *base, const char *place,
                          char **warning, GError **error);

#endif
