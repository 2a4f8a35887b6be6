/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A way to reach a core's registers. All that lies above it is the same for every transport. */
#ifndef MPKM_FPGA_LINK_H
#define MPKM_FPGA_LINK_H

#include <mpkm/base.h>

typedef struct MpkmLink MpkmLink;

/* Transports extend it. Addresses count words, and a run of words is accessed in rising order. */
struct MpkmLink {
  bool (*read)(MpkmLink *link, uint32_t address, uint32_t *words, size_t count, MpkmError *error);
  bool (*write)(MpkmLink *link, uint32_t address, const uint32_t *words, size_t count,
                MpkmError *error);
  /* Gives the core a moment to work. */
  void (*pause)(MpkmLink *link);
  void (*close)(MpkmLink *link);
};

#define MPKM_UIO_CLASS "/sys/class/uio"

/* device is "sim", a serial port or a UIO device; uio_class is the folder that lists the latter.
 * Errors do not name the device. */
MpkmLink *mpkm_link_open(const char *device, const char *uio_class, MpkmError *error);

MpkmLink *mpkm_sim_open(MpkmError *error);
/* These two own fd if they succeed. attributes is the device's folder under the UIO class. */
MpkmLink *mpkm_serial_open(int fd, MpkmError *error);
MpkmLink *mpkm_uio_open(int fd, const char *attributes, MpkmError *error);

/* The one symbol of the simulator module. It returns NULL if memory runs out. */
MPKM_API MpkmLink *mpkm_sim_link_v1(void);

#endif
