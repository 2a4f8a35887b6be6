/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A design that Verilator compiled, seen from C. Each program links one. */
#ifndef MPKM_FPGA_RTL_H
#define MPKM_FPGA_RTL_H

#include <mpkm/base.h>

MPKM_BEGIN_DECLS

/* A design uses the pins that it has. */
typedef struct MpkmPins {
  bool rst;

  /* AXI4-Lite, of mpkm_mapped and mpkm_core */
  uint32_t awaddr, wdata, araddr, rdata;
  uint8_t wstrb, bresp;
  bool awvalid, awready, wvalid, wready, bvalid, bready;
  bool arvalid, arready, rvalid, rready;

  /* The streams of mpkm_core */
  uint32_t in_data, out_data;
  bool in_valid, in_ready, out_valid, out_ready, out_last, restart;

  /* A board */
  bool rx, tx, busy;
} MpkmPins;

typedef struct MpkmRtl MpkmRtl;

/* Registers and memories start out random, as in hardware. Returns NULL if memory runs out. */
MpkmRtl *mpkm_rtl_new(void);
void mpkm_rtl_free(MpkmRtl *rtl);

/* One clock cycle. The outputs are as its rising edge found them, so a valid and a ready that are
 * both set afterwards were a transfer. */
void mpkm_rtl_tick(MpkmRtl *rtl, MpkmPins *pins);

MPKM_END_DECLS

#endif
