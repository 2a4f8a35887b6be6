/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The backend that runs the machine on an FPGA core, real or simulated. */
#ifndef MPKM_FPGA_FPGA_H
#define MPKM_FPGA_FPGA_H

#include "fpga/host/link.h"
#include "mpkm/core/backend.h"

/* device is "sim" (also for NULL or ""), a serial port or a UIO device. */
MpkmBackend *mpkm_fpga_open(const char *device, MpkmError *error);

/* The same on a link that is open. It owns the link, also if it fails. Errors quote the name. */
MpkmBackend *mpkm_fpga_new(MpkmLink *link, const char *name, MpkmError *error);

#endif
