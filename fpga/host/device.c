/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fpga/host/device.h"

#include "fpga/host/clock.h"
#include "mpkm/core/error.h"
#include "mpkm/core/machine.h"

/* A core that takes and gives nothing for this long has stopped. One poll counts for no more than
 * its share, since the whole process may have been suspended in it. */
#define PATIENCE_US 3000000
#define LONGEST_POLL_US 500000

static bool
plausible(const MpkmCoreSizes *sizes)
{
  return sizes->width >= MPKM_MIN_WIDTH && sizes->width <= MPKM_MAX_WIDTH && sizes->features >= 1 &&
         sizes->features <= MPKM_MAX_FEATURES && sizes->vectors <= MPKM_MAX_VECTORS &&
         sizes->units >= 4 && sizes->units % 4 == 0 && sizes->units <= sizes->vectors &&
         sizes->lanes >= 1 && sizes->lanes <= sizes->vectors && sizes->rows >= 1 &&
         sizes->slots / sizes->lanes >= (sizes->vectors + sizes->lanes - 1) / sizes->lanes;
}

static bool
identify(MpkmDevice *device, MpkmError *error)
{
  MpkmLink *link = device->link;
  uint32_t words[MPKM_REG_SLOTS + 1];

  /* Reading may have effects on some other device, so the first word is read alone. */
  if (!link->read(link, MPKM_REG_IDENTITY, words, 1, error))
    return false;
  if (words[MPKM_REG_IDENTITY] != MPKM_CORE_IDENTITY)
    return mpkm_fail(error, MPKM_ERROR_DEVICE, "it is not an mpkm core (its identity is 0x%08x)",
                     words[MPKM_REG_IDENTITY]);
  if (!link->read(link, MPKM_REG_IDENTITY, words, sizeof words / sizeof *words, error))
    return false;
  if (words[MPKM_REG_VERSION] != MPKM_CORE_VERSION)
    return mpkm_fail(error, MPKM_ERROR_DEVICE,
                     "the core has protocol version %u, and this driver version %u; load the "
                     "bitstream of this release",
                     words[MPKM_REG_VERSION], MPKM_CORE_VERSION);

  device->sizes =
      (MpkmCoreSizes){words[MPKM_REG_WIDTH], words[MPKM_REG_FEATURES], words[MPKM_REG_VECTORS],
                      words[MPKM_REG_UNITS], words[MPKM_REG_LANES],    words[MPKM_REG_ROWS],
                      words[MPKM_REG_SLOTS]};
  return plausible(&device->sizes) ||
         mpkm_fail(error, MPKM_ERROR_DEVICE, "the core reports impossible sizes");
}

bool
mpkm_device_claim(MpkmDevice *device, MpkmError *error)
{
  MpkmLink *link = device->link;
  uint32_t owner;
  if (!identify(device, error) || !link->read(link, MPKM_REG_OWNER, &owner, 1, error))
    return false;

  /* Not the last owner's number, and neither the 0 of a reset nor the ones of a dead bus. */
  owner = (uint16_t)owner % 0xfffeU + 1;
  device->owner = (uint16_t)owner;
  return link->write(link, MPKM_REG_OWNER, &owner, 1, error) &&
         mpkm_device_run(device, &(MpkmJob){.operation = MPKM_OP_STOP}, error);
}

/* Words so far. The core's own counters are the low bits of these. */
typedef struct Flow {
  bool begun;
  size_t in_given, in_taken;
  size_t out_given, out_taken;
} Flow;

static bool
poll_core(MpkmDevice *device, const MpkmJob *job, Flow *flow, MpkmError *error)
{
  uint32_t registers[MPKM_REG_OUT_GIVEN + 1];
  if (!device->link->read(device->link, MPKM_REG_STATUS, registers + MPKM_REG_STATUS,
                          MPKM_REG_OUT_GIVEN + 1 - MPKM_REG_STATUS, error))
    return false;

  bool current =
      (registers[MPKM_REG_STATUS] & MPKM_COMMAND_MASK) == job->registers[MPKM_REG_COMMAND];
  if (registers[MPKM_REG_OWNER] != device->owner || (flow->begun && !current))
    return mpkm_fail(error, MPKM_ERROR_DEVICE, "the core was reset, or taken by another program");
  if (!current)
    return true;

  flow->begun = true;
  flow->in_taken += (registers[MPKM_REG_IN_TAKEN] - flow->in_taken) & MPKM_RING_COUNT_MASK;
  flow->out_given += (registers[MPKM_REG_OUT_GIVEN] - flow->out_given) & MPKM_RING_COUNT_MASK;
  if (flow->in_taken > flow->in_given || flow->out_given > job->output_count ||
      flow->out_given > flow->out_taken + MPKM_RING_WORDS)
    return mpkm_fail(error, MPKM_ERROR_DEVICE, "the core has lost count of its data");
  return true;
}

/* How many words from one count towards another lie in a row in a ring. */
static size_t
ring_run(size_t from, size_t to)
{
  size_t before_wrap = MPKM_RING_WORDS - from % MPKM_RING_WORDS;
  return to - from < before_wrap ? to - from : before_wrap;
}

static bool
serve_rings(MpkmLink *link, MpkmJob *job, Flow *flow, MpkmError *error)
{
  for (size_t run; (run = ring_run(flow->out_taken, flow->out_given)); flow->out_taken += run) {
    if (!link->read(link, MPKM_REG_OUT_RING + flow->out_taken % MPKM_RING_WORDS,
                    job->output + flow->out_taken, run, error))
      return false;
  }

  size_t limit = flow->in_taken + MPKM_RING_WORDS;
  limit = limit < job->input_count ? limit : job->input_count;
  for (size_t run; (run = ring_run(flow->in_given, limit)); flow->in_given += run) {
    if (!link->write(link, MPKM_REG_IN_RING + flow->in_given % MPKM_RING_WORDS,
                     job->input + flow->in_given, run, error))
      return false;
  }
  return true;
}

/* Tells the core what the host has moved, if that can matter to it: each request takes time. */
static bool
publish_counts(MpkmLink *link, const MpkmJob *job, const Flow *before, const Flow *flow,
               MpkmError *error)
{
  bool needs_room = job->output_count > MPKM_RING_WORDS && flow->out_taken != before->out_taken;
  if (flow->in_given == before->in_given && !needs_room)
    return true;
  uint32_t counts[] = {flow->in_given & MPKM_RING_COUNT_MASK,
                       flow->out_taken & MPKM_RING_COUNT_MASK};
  return link->write(link, MPKM_REG_IN_GIVEN, counts, 2, error);
}

bool
mpkm_device_run(MpkmDevice *device, MpkmJob *job, MpkmError *error)
{
  MpkmLink *link = device->link;
  job->registers[MPKM_REG_COMMAND] = job->operation | ++device->tag << MPKM_COMMAND_TAG_SHIFT;
  uint32_t first = job->keep_settings ? MPKM_REG_COMMAND : MPKM_REG_FEATURE_COUNT;
  if (!link->write(link, first, job->registers + first, MPKM_REG_COMMAND + 1 - first, error))
    return false;

  Flow flow = {0};
  for (int64_t idle = 0; idle < PATIENCE_US;) {
    int64_t start = mpkm_now_us();
    Flow before = flow;
    if (!poll_core(device, job, &flow, error))
      return false;
    /* Only a poll after the last read shows that the output came from an undisturbed core. */
    if (flow.begun && flow.in_taken == job->input_count && flow.out_taken == job->output_count)
      return true;
    if (flow.begun &&
        !(serve_rings(link, job, &flow, error) && publish_counts(link, job, &before, &flow, error)))
      return false;

    if (flow.out_taken != job->output_count || flow.out_taken == before.out_taken)
      link->pause(link);
    int64_t spent = mpkm_now_us() - start;
    if (flow.in_taken != before.in_taken || flow.out_given != before.out_given)
      idle = 0;
    else
      idle += spent < LONGEST_POLL_US ? spent : LONGEST_POLL_US;
  }
  return mpkm_fail(error, MPKM_ERROR_DEVICE, "the core has stopped working");
}
