/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkm-simboard: serves the simulated iCEBreaker on a pseudo-terminal. Every byte goes bit by bit
 * through the board's own UART. The clock stands still while the board has nothing to do. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "fpga/sim/rtl.h"

#define CLOCK_HZ 12e6
#define CLOCKS_PER_BIT 6 /* at 2,000,000 baud */
#define CLOCKS_PER_BYTE (10 * CLOCKS_PER_BIT)
#define POWER_ON_CYCLES 300
#define SLICE_CYCLES (8 * CLOCKS_PER_BYTE) /* between looks at the terminal */
#define QUIET_CYCLES 1500                  /* longer than the board takes to start any reply */
#define IDLE_WAIT_MS 200 /* bounds the delay if a signal comes just before the wait */

/* One direction of the serial line. */
typedef struct Wire {
  uint8_t bytes[1024];
  size_t count;
  size_t next;    /* towards the board: the byte on the wire */
  unsigned clock; /* within that byte; 0 between bytes */
} Wire;

typedef struct Board {
  MpkmRtl *rtl;
  MpkmPins pins;
  Wire in, out;
  unsigned quiet; /* cycles since anything happened */
  uint64_t cycles;
} Board;

static volatile sig_atomic_t stopping;

static void
stop(int signal_number)
{
  (void)signal_number;
  stopping = 1;
}

static bool
next_level(Wire *wire)
{
  if (wire->next == wire->count)
    return true;
  unsigned bits = 1U << 9 | (unsigned)wire->bytes[wire->next] << 1;
  bool level = bits >> (wire->clock / CLOCKS_PER_BIT) & 1;
  if (++wire->clock == CLOCKS_PER_BYTE) {
    wire->clock = 0;
    wire->next++;
  }
  return level;
}

/* Samples each bit in its middle. A byte without its stop bit is dropped. */
static void
hear_level(Wire *wire, bool level)
{
  if ((wire->clock == 0 && level) || wire->clock++ % CLOCKS_PER_BIT != CLOCKS_PER_BIT / 2)
    return;
  uint8_t *byte = &wire->bytes[wire->count];
  if (wire->clock < CLOCKS_PER_BYTE - CLOCKS_PER_BIT) {
    *byte = (uint8_t)(*byte >> 1 | level << 7);
  } else {
    wire->count += level;
    wire->clock = 0;
  }
}

static void
run_slice(Board *board)
{
  for (int i = 0; i < SLICE_CYCLES; i++) {
    board->pins.rx = next_level(&board->in);
    mpkm_rtl_tick(board->rtl, &board->pins);
    hear_level(&board->out, board->pins.tx);
    bool active = board->pins.busy || !board->pins.rx || !board->pins.tx;
    board->quiet = active ? 0 : board->quiet + 1;
  }
  board->cycles += SLICE_CYCLES;
}

static bool
fetch_input(Wire *wire, int terminal, bool wait)
{
  if (wire->next < wire->count)
    return true;
  if (wait)
    poll(&(struct pollfd){.fd = terminal, .events = POLLIN}, 1, IDLE_WAIT_MS);
  ssize_t size = read(terminal, wire->bytes, sizeof wire->bytes);
  wire->next = 0;
  wire->count = size > 0 ? (size_t)size : 0;
  return size >= 0 || errno == EAGAIN || errno == EINTR;
}

/* What nobody reads is lost, as on a real line. */
static bool
deliver_output(Wire *wire, int terminal)
{
  bool ok = write(terminal, wire->bytes, wire->count) >= 0 || errno == EAGAIN;
  wire->bytes[0] = wire->bytes[wire->count];
  wire->count = 0;
  return ok;
}

/* Returns false if the terminal fails. */
static bool
serve(Board *board, int terminal)
{
  board->pins.rx = true;
  for (int i = 0; i < POWER_ON_CYCLES; i++)
    mpkm_rtl_tick(board->rtl, &board->pins);

  while (!stopping) {
    bool idle = board->quiet > QUIET_CYCLES;
    if (!fetch_input(&board->in, terminal, idle))
      return false;
    if (idle && board->in.count == 0)
      continue;

    size_t before = board->out.count;
    run_slice(board);
    bool due = board->out.count == before || board->out.count > sizeof board->out.bytes / 2;
    if (due && board->out.count > 0 && !deliver_output(&board->out, terminal))
      return false;
  }
  return true;
}

/* The user's end stays open here too, so that the terminal outlives each of its users. */
static int
open_terminal(void)
{
  int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
  if (terminal < 0 || grantpt(terminal) != 0 || unlockpt(terminal) != 0)
    return -1;

  struct termios settings;
  int port = open(ptsname(terminal), O_RDWR | O_NOCTTY);
  if (port < 0 || tcgetattr(port, &settings) != 0)
    return -1;
  cfmakeraw(&settings);
  return tcsetattr(port, TCSANOW, &settings) == 0 ? terminal : -1;
}

int
main(int argc, char **argv)
{
  if (argc > 1) {
    bool help = strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0;
    fputs("Usage: mpkm-simboard\n"
          "Simulates the iCEBreaker board until interrupted, and prints the path of its serial\n"
          "port. Give that path to mpkm as the device of the fpga backend.\n",
          help ? stdout : stderr);
    return help ? EXIT_SUCCESS : 2;
  }

  signal(SIGINT, stop);
  signal(SIGTERM, stop);
  Board board = {.rtl = mpkm_rtl_new()};
  int terminal = board.rtl ? open_terminal() : -1;
  bool ok = terminal >= 0 && puts(ptsname(terminal)) >= 0 && fflush(stdout) == 0 &&
            serve(&board, terminal);
  if (ok)
    fprintf(stderr, "%" PRIu64 " cycles: %.3f s of work for a real board\n", board.cycles,
            (double)board.cycles / CLOCK_HZ);
  else
    perror("mpkm-simboard");
  mpkm_rtl_free(board.rtl);
  return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
