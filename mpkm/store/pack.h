/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Lossless packing of bytes by adaptive binary arithmetic coding. A voice loses about a third. */
#ifndef MPKM_STORE_PACK_H
#define MPKM_STORE_PACK_H

#include "mpkm/core/bytes.h"

void mpkm_pack(MpkmWriter *packed, const uint8_t *bytes, size_t size);
/* Fills size bytes. The reader fails if it has too few. */
void mpkm_unpack(MpkmReader *packed, uint8_t *bytes, size_t size);

#endif
