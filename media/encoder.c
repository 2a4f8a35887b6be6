/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/encoder.h"

#include "media/error.h"

bool
media_names_encoder(const char *place)
{
  return place && !g_str_equal(place, MPKM_NO_ENCODER);
}

bool
media_choose_encoder(MpkmEnroller *enroller, MpkmModel *base, const char *place, char **warning,
                     GError **error)
{
  MpkmError cause;
  if (base && mpkm_model_get_encoder_name(base))
    return mpkm_model_open_encoder(base, place, &cause) || media_fail_library(error, &cause);
  if (!media_names_encoder(place))
    return true;

  MpkmEncoder *encoder = mpkm_encoder_open(place, &cause);
  bool ok = encoder && mpkm_enroller_set_encoder(enroller, encoder, &cause);
  if (ok && !mpkm_encoder_is_calibrated(encoder))
    *warning =
        g_strdup_printf("%s: mpkm has not been calibrated for this network, and uses general "
                        "constants: set the threshold with 'mpkm eval' on your own clips",
                        place);
  mpkm_encoder_unref(encoder);
  return ok || media_fail_library(error, &cause);
}
