/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A core behind fpga/rtl/mpkm_bridge.v on a serial port. Doing any request twice is harmless, so a
 * request whose reply is lost, damaged or late is simply sent again. */
#include <errno.h>
#include <linux/serial.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "fpga/host/clock.h"
#include "fpga/host/frame.h"
#include "fpga/host/link.h"
#include "mpkm/core/error.h"

#define SPEED B2000000
#define SPEED_TEXT "2,000,000 baud"
#define POLL_US 500

/* The wait for a reply doubles with each try, to about 3 s in all. */
#define FIRST_WAIT_US 50000
#define LONGEST_WAIT_US 400000
#define TRIES 10

typedef struct Serial {
  MpkmLink link;
  int fd;
  struct termios old_settings;
  uint8_t tag; /* tells a request's reply from a late one to an earlier request */
} Serial;

typedef enum Outcome {
  DONE,
  TIMED_OUT,
  GONE
} Outcome;

/* One request, over all its tries: a late reply may straddle two of them. */
typedef struct Exchange {
  uint32_t header;
  MpkmFrameParser parser;
  MpkmFrame reply;
  bool heard; /* any byte at all */
} Exchange;

static Outcome
await(int fd, short events, int64_t deadline)
{
  for (int64_t left; (left = deadline - mpkm_now_us()) > 0;) {
    struct pollfd watch = {.fd = fd, .events = events};
    int ready = poll(&watch, 1, (int)((left + 999) / 1000));
    if (ready > 0)
      return watch.revents & events ? DONE : GONE;
    if (ready < 0 && errno != EINTR)
      return GONE;
  }
  return TIMED_OUT;
}

static bool
worth_retrying(ssize_t result)
{
  return result < 0 && (errno == EAGAIN || errno == EINTR);
}

static Outcome
send_bytes(int fd, const uint8_t *bytes, size_t size, int64_t deadline)
{
  Outcome outcome = DONE;
  while (size > 0 && (outcome = await(fd, POLLOUT, deadline)) == DONE) {
    ssize_t written = write(fd, bytes, size);
    if (written > 0) {
      bytes += written;
      size -= (size_t)written;
    } else if (!worth_retrying(written)) {
      return GONE;
    }
  }
  return outcome;
}

static Outcome
receive_reply(int fd, Exchange *exchange, int64_t deadline)
{
  Outcome outcome;
  while ((outcome = await(fd, POLLIN, deadline)) == DONE) {
    uint8_t bytes[MPKM_FRAME_MAX_BYTES];
    ssize_t size = read(fd, bytes, sizeof bytes);
    if (size <= 0 && !worth_retrying(size))
      return GONE;

    for (ssize_t i = 0; i < size; i++) {
      exchange->heard = true;
      if (mpkm_frame_parse(&exchange->parser, bytes[i], &exchange->reply) &&
          mpkm_frame_answers(&exchange->reply, exchange->header))
        return DONE;
    }
  }
  return outcome;
}

static bool
transact(Serial *serial, const MpkmFrame *request, MpkmFrame *reply, MpkmError *error)
{
  uint8_t bytes[MPKM_FRAME_MAX_BYTES];
  size_t size = mpkm_frame_encode(request, bytes);
  Exchange exchange = {.header = request->words[0]};
  Outcome outcome = TIMED_OUT;

  int64_t wait = FIRST_WAIT_US;
  for (int try = 0; try < TRIES && outcome == TIMED_OUT; try++) {
    int64_t deadline = mpkm_now_us() + wait;
    outcome = send_bytes(serial->fd, bytes, size, deadline);
    if (outcome == DONE)
      outcome = receive_reply(serial->fd, &exchange, deadline);
    wait = wait * 2 < LONGEST_WAIT_US ? wait * 2 : LONGEST_WAIT_US;
  }

  *reply = exchange.reply;
  if (outcome == GONE)
    return mpkm_fail(error, MPKM_ERROR_DEVICE, "it was unplugged");
  if (outcome == TIMED_OUT)
    return mpkm_fail(error, MPKM_ERROR_DEVICE,
                     "%s in %d tries at " SPEED_TEXT
                     "; check the port, the cable and the board's bitstream",
                     exchange.heard ? "no intact reply" : "no reply", TRIES);
  return true;
}

static size_t
frame_share(size_t count)
{
  return count < MPKM_FRAME_MAX_DATA ? count : MPKM_FRAME_MAX_DATA;
}

static bool
serial_read(MpkmLink *link, uint32_t address, uint32_t *words, size_t count, MpkmError *error)
{
  Serial *serial = (Serial *)link;
  for (size_t done = 0, part; done < count; done += part) {
    part = frame_share(count - done);
    MpkmFrame request = {1, {mpkm_frame_header(false, address + done, part, ++serial->tag)}};
    MpkmFrame reply;
    if (!transact(serial, &request, &reply, error))
      return false;
    memcpy(words + done, reply.words + 1, part * sizeof *words);
  }
  return true;
}

static bool
serial_write(MpkmLink *link, uint32_t address, const uint32_t *words, size_t count,
             MpkmError *error)
{
  Serial *serial = (Serial *)link;
  for (size_t done = 0, part; done < count; done += part) {
    part = frame_share(count - done);
    MpkmFrame request = {1 + part, {mpkm_frame_header(true, address + done, part, ++serial->tag)}};
    MpkmFrame reply;
    memcpy(request.words + 1, words + done, part * sizeof *words);
    if (!transact(serial, &request, &reply, error))
      return false;
  }
  return true;
}

static void
serial_pause(MpkmLink *link)
{
  (void)link;
  mpkm_sleep_us(POLL_US);
}

static void
serial_close(MpkmLink *link)
{
  Serial *serial = (Serial *)link;
  /* Closing would wait for unsent bytes. */
  tcflush(serial->fd, TCIOFLUSH);
  tcsetattr(serial->fd, TCSANOW, &serial->old_settings);
  close(serial->fd);
  free(serial);
}

/* FTDI adapters otherwise hold each short reply for 16 ms. Ports without the flag lose nothing. */
static void
ask_for_low_latency(int fd)
{
  struct serial_struct port;
  if (ioctl(fd, TIOCGSERIAL, &port) == 0) {
    port.flags |= ASYNC_LOW_LATENCY;
    ioctl(fd, TIOCSSERIAL, &port);
  }
}

static bool
configure(int fd, struct termios *old_settings, MpkmError *error)
{
  if (tcgetattr(fd, old_settings) != 0)
    return mpkm_fail(error, MPKM_ERROR_DEVICE, "cannot set it up: %s", strerror(errno));

  struct termios settings = {.c_cflag = CS8 | CREAD | CLOCAL, .c_cc[VMIN] = 1};
  cfsetspeed(&settings, SPEED);
  /* tcsetattr() succeeds if any part of the change did. */
  if (tcsetattr(fd, TCSANOW, &settings) != 0 || tcgetattr(fd, &settings) != 0 ||
      cfgetospeed(&settings) != SPEED) {
    tcsetattr(fd, TCSANOW, old_settings);
    return mpkm_fail(error, MPKM_ERROR_DEVICE, "the port cannot run at " SPEED_TEXT);
  }
  ask_for_low_latency(fd);
  tcflush(fd, TCIOFLUSH);
  return true;
}

MpkmLink *
mpkm_serial_open(int fd, MpkmError *error)
{
  Serial *serial = malloc(sizeof *serial);
  if (!serial) {
    mpkm_fail_memory(error);
    return NULL;
  }
  *serial = (Serial){.link = {serial_read, serial_write, serial_pause, serial_close}, .fd = fd};
  if (!configure(fd, &serial->old_settings, error)) {
    free(serial);
    return NULL;
  }
  return &serial->link;
}
