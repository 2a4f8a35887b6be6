/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The only C++: it copies pins to and from the class that Verilator made. The build names that
 * class's header, and says which pins it has. */
#include "fpga/sim/rtl.h"

#include <memory>
#include <mutex>

#include MPKM_RTL_HEADER

struct MpkmRtl {
  VerilatedContext context;
  std::unique_ptr<Vtop> top;
};

/* Making and deleting a design touches Verilator's globals. */
static std::mutex globals;

MpkmRtl *
mpkm_rtl_new(void)
{
  constexpr int random_values = 2;
  try {
    std::lock_guard<std::mutex> guard(globals);
    auto rtl = std::make_unique<MpkmRtl>();
    rtl->context.threads(1);
    rtl->context.randReset(random_values);
    rtl->context.randSeed(1);
    rtl->top = std::make_unique<Vtop>(&rtl->context);
    return rtl.release();
  } catch (const std::exception &) {
    return nullptr;
  }
}

void
mpkm_rtl_free(MpkmRtl *rtl)
{
  std::lock_guard<std::mutex> guard(globals);
  delete rtl;
}

static void
drive(Vtop &top, const MpkmPins &pins)
{
#ifdef MPKM_RTL_BOARD
  top.button_n = !pins.rst;
  top.rx = pins.rx;
#else
  top.rst = pins.rst;
  top.s_axil_awaddr = pins.awaddr;
  top.s_axil_awvalid = pins.awvalid;
  top.s_axil_wdata = pins.wdata;
  top.s_axil_wstrb = pins.wstrb;
  top.s_axil_wvalid = pins.wvalid;
  top.s_axil_bready = pins.bready;
  top.s_axil_araddr = pins.araddr;
  top.s_axil_arvalid = pins.arvalid;
  top.s_axil_rready = pins.rready;
#endif
#ifdef MPKM_RTL_CORE
  top.s_axis_tdata = pins.in_data;
  top.s_axis_tvalid = pins.in_valid;
  top.m_axis_tready = pins.out_ready;
#endif
}

static void
sense(const Vtop &top, MpkmPins &pins)
{
#ifdef MPKM_RTL_BOARD
  pins.tx = top.tx;
  pins.busy = !top.busy_led_n;
#else
  pins.busy = top.busy;
  pins.awready = top.s_axil_awready;
  pins.wready = top.s_axil_wready;
  pins.bresp = top.s_axil_bresp;
  pins.bvalid = top.s_axil_bvalid;
  pins.arready = top.s_axil_arready;
  pins.rdata = top.s_axil_rdata;
  pins.rvalid = top.s_axil_rvalid;
#endif
#ifdef MPKM_RTL_CORE
  pins.in_ready = top.s_axis_tready;
  pins.out_data = top.m_axis_tdata;
  pins.out_last = top.m_axis_tlast;
  pins.out_valid = top.m_axis_tvalid;
  pins.restart = top.restart;
#endif
}

void
mpkm_rtl_tick(MpkmRtl *rtl, MpkmPins *pins)
{
  Vtop &top = *rtl->top;
  drive(top, *pins);
  top.clk = 0;
  top.eval();
  sense(top, *pins);
  top.clk = 1;
  top.eval();
}
