/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <mpkm/base.h>

const char *
mpkm_version(void)
{
  return MPKM_VERSION;
}
