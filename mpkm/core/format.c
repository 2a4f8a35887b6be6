/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/core/format.h"

#include <stdlib.h>
#include <string.h>

#include "mpkm/core/error.h"

/* The high bit and the line endings show a file that was copied as text. */
static const uint8_t magic[8] = {0x89, 'M', 'P', 'K', 'M', '\r', '\n', 0x1a};

#define CHECKSUM_SIZE 4
#define HEADER_SIZE (sizeof magic + 8) /* then the version and the file's size */

/* Returns the offset of the section's contents. */
static size_t
begin_section(MpkmWriter *writer, const char *tag)
{
  mpkm_write_bytes(writer, tag, MPKM_TAG_SIZE);
  mpkm_write_u32(writer, 0);
  return writer->size;
}

static void
end_section(MpkmWriter *writer, size_t start)
{
  mpkm_write_u32_at(writer, start - sizeof(uint32_t), (uint32_t)(writer->size - start));
}

static void
write_head(MpkmWriter *writer, const MpkmMachine *machine, const MpkmHead *head)
{
  mpkm_write_u32(writer, head->label);
  mpkm_write_u32(writer, head->own_count);
  mpkm_write_i32(writer, head->decision_gamma);
  mpkm_write_i32(writer, head->offset);
  mpkm_write_i32(writer, head->speech_ms);
  mpkm_write_i32(writer, head->reserved[0]);
  mpkm_write_i32(writer, head->reserved[1]);
  mpkm_write_bytes(writer, head->own, (size_t)head->own_count * machine->features);
  for (int side = 0; side < MPKM_SIDES; side++) {
    for (uint32_t j = 0; j < machine->shared_count + head->own_count; j++)
      mpkm_write_i16(writer, head->weights[side][j]);
    mpkm_write_i16(writer, head->bias[side]);
  }
}

static void
write_machine(MpkmWriter *writer, const MpkmModel *model, uint32_t index)
{
  const MpkmMachine *machine = &model->machines[index];
  bool built_in = model->built_in >> index & 1;
  size_t start = begin_section(writer, "MACH");
  mpkm_write_u32(writer, machine->width);
  mpkm_write_u32(writer, machine->features);
  mpkm_write_i32(writer, machine->kernel_gamma);
  mpkm_write_i32(writer, machine->norm_gamma);
  mpkm_write_u32(writer, machine->shared_count);
  mpkm_write_u32(writer, machine->head_count);
  if (model->format > 1)
    mpkm_write_u32(writer, built_in);
  if (!built_in)
    mpkm_write_bytes(writer, machine->shared, (size_t)machine->shared_count * machine->features);
  for (uint32_t h = 0; h < machine->head_count; h++) {
    const MpkmHead *head = &machine->heads[h];
    write_head(writer, machine, head);
    if (model->format > 1) {
      mpkm_write_u32(writer, head->notes_size);
      if (head->notes_size > 0)
        mpkm_write_bytes(writer, head->notes, head->notes_size);
    }
  }
  end_section(writer, start);
}

static void
write_extra(MpkmWriter *writer, const char *tag, uint32_t owner, const void *bytes, size_t size)
{
  size_t start = begin_section(writer, tag);
  mpkm_write_u32(writer, owner);
  if (size > 0)
    mpkm_write_bytes(writer, bytes, size);
  end_section(writer, start);
}

static void
write_extras(MpkmWriter *writer, const MpkmModel *model)
{
  for (uint32_t i = 0; i < model->hidden_count; i++)
    write_extra(writer, MPKM_TAG_HIDDEN, model->label_count - 1 - i, NULL, 0);
  for (uint32_t i = 0; i < model->sections.count; i++) {
    const MpkmSection *section = &model->sections.items[i];
    write_extra(writer, section->tag, section->owner, section->bytes, section->size);
  }
}

void *
mpkm_model_to_bytes(const MpkmModel *model, size_t *size, MpkmError *error)
{
  MpkmWriter writer = {0};
  mpkm_write_bytes(&writer, magic, sizeof magic);
  mpkm_write_u32(&writer, model->format);
  mpkm_write_u32(&writer, 0);

  size_t start = begin_section(&writer, "TASK");
  mpkm_write_u32(&writer, model->task);
  mpkm_write_bytes(&writer, model->settings.bytes, model->settings.size);
  end_section(&writer, start);

  start = begin_section(&writer, "LABL");
  for (uint32_t i = 0; i < model->label_count; i++)
    mpkm_write_string(&writer, model->labels[i]);
  end_section(&writer, start);

  for (uint32_t i = 0; i < model->machine_count; i++)
    write_machine(&writer, model, i);
  if (model->format > 2)
    write_extras(&writer, model);

  mpkm_write_u32_at(&writer, HEADER_SIZE - 4, (uint32_t)(writer.size + CHECKSUM_SIZE));
  mpkm_write_u32(&writer, mpkm_crc32(writer.bytes, writer.size));

  if (writer.failed || model->settings.failed) {
    mpkm_fail_memory(error);
  } else if (writer.size > MPKM_MAX_MODEL_BYTES) {
    mpkm_error_set(error, MPKM_ERROR_LIMIT, "the model would pass the limit of %d MiB",
                   MPKM_MAX_MODEL_BYTES >> 20);
  } else {
    *size = writer.size;
    return writer.bytes;
  }
  free(writer.bytes);
  return NULL;
}

static bool
damaged(MpkmError *error, const char *how)
{
  return mpkm_fail(error, MPKM_ERROR_FORMAT, "the model is damaged: %s", how);
}

/* Reports a failed check of what the file holds as damage. */
static bool
damaged_by(MpkmError *error, const MpkmError *cause)
{
  return cause->code == MPKM_ERROR_MEMORY ? mpkm_fail_memory(error)
                                          : damaged(error, cause->message);
}

static bool
read_task(MpkmReader *reader, MpkmModel *model, MpkmError *error)
{
  uint32_t task = mpkm_read_u32(reader);
  if (task > MPKM_TASK_TABLE)
    return mpkm_fail(error, MPKM_ERROR_FORMAT, "the model's task %u needs a later mpkm", task);
  if (model->format > 1 && task != MPKM_TASK_SPEAKER &&
      (model->format < 3 || task != MPKM_TASK_SOUND))
    return damaged(error, "its format has no place for its task");
  model->task = (MpkmTask)task;

  size_t size = reader->left;
  const void *settings = mpkm_read_bytes(reader, size);
  if (settings)
    mpkm_write_bytes(&model->settings, settings, size);
  return !model->settings.failed || mpkm_fail_memory(error);
}

static bool
read_labels(MpkmReader *reader, MpkmModel *model, MpkmError *error)
{
  do {
    MpkmError cause;
    if (!mpkm_model_add_label(model, mpkm_read_string(reader), &cause))
      return damaged_by(error, &cause);
  } while (reader->left > 0);
  return true;
}

static bool
read_vectors(MpkmReader *reader, int8_t *vectors, size_t size, MpkmError *error)
{
  const void *bytes = mpkm_read_bytes(reader, size);
  if (!bytes)
    return damaged(error, "stored vectors are missing");
  memcpy(vectors, bytes, size);
  return true;
}

static bool
read_head(MpkmReader *reader, const MpkmModel *model, MpkmMachine *machine, MpkmError *error)
{
  uint32_t label = mpkm_read_u32(reader);
  uint32_t own_count = mpkm_read_u32(reader);
  if (label >= model->label_count || mpkm_machine_find_head(machine, label))
    return damaged(error, "a head has no label of its own");
  if (own_count > MPKM_MAX_VECTORS)
    return damaged(error, "a head has too many stored vectors");

  MpkmHead *head = mpkm_machine_add_head(machine, label, own_count, error);
  if (!head)
    return false;
  head->decision_gamma = mpkm_read_i32(reader);
  head->offset = mpkm_read_i32(reader);
  head->speech_ms = mpkm_read_i32(reader);
  head->reserved[0] = mpkm_read_i32(reader);
  head->reserved[1] = mpkm_read_i32(reader);
  if (!read_vectors(reader, head->own, (size_t)own_count * machine->features, error))
    return false;
  for (int side = 0; side < MPKM_SIDES; side++) {
    for (uint32_t j = 0; j < machine->shared_count + own_count; j++)
      head->weights[side][j] = mpkm_read_i16(reader);
    head->bias[side] = mpkm_read_i16(reader);
  }
  if (model->format == 1)
    return true;

  uint32_t size = mpkm_read_u32(reader);
  const void *notes = mpkm_read_bytes(reader, size);
  return notes ? mpkm_head_set_notes(head, notes, size, error)
               : damaged(error, "a head is cut short");
}

static bool
read_machine(MpkmReader *reader, MpkmModel *model, MpkmError *error)
{
  if (model->machine_count == MPKM_MAX_MACHINES)
    return damaged(error, "it has too many machines");

  MpkmMachine *machine = &model->machines[model->machine_count++];
  machine->width = mpkm_read_u32(reader);
  machine->features = mpkm_read_u32(reader);
  machine->kernel_gamma = mpkm_read_i32(reader);
  machine->norm_gamma = mpkm_read_i32(reader);
  uint32_t shared_count = mpkm_read_u32(reader);
  uint32_t head_count = mpkm_read_u32(reader);
  uint32_t built_in = model->format > 1 ? mpkm_read_u32(reader) : 0;
  if (built_in > 1)
    return damaged(error, "a machine does not say where its shared vectors are");
  model->built_in |= built_in << (model->machine_count - 1);

  /* The sizes are checked before anything is allocated from them, and the values after. */
  MpkmError cause;
  if (!mpkm_machine_check(machine, &cause))
    return damaged_by(error, &cause);
  if (shared_count > MPKM_MAX_VECTORS)
    return damaged(error, "it has too many stored vectors");
  if (!mpkm_machine_alloc_shared(machine, shared_count, error) ||
      !(built_in ||
        read_vectors(reader, machine->shared, (size_t)shared_count * machine->features, error)))
    return false;
  for (uint32_t h = 0; h < head_count; h++) {
    if (!read_head(reader, model, machine, error))
      return false;
  }
  return mpkm_machine_check(machine, &cause) || damaged_by(error, &cause);
}

typedef bool (*SectionFunc)(MpkmReader *reader, MpkmModel *model, MpkmError *error);

static bool
read_section(MpkmReader *file, const char *tag, SectionFunc func, MpkmModel *model,
             MpkmError *error)
{
  const void *found = mpkm_read_bytes(file, MPKM_TAG_SIZE);
  uint32_t size = mpkm_read_u32(file);
  MpkmReader section = {mpkm_read_bytes(file, size), size, false};
  if (file->failed || !found || memcmp(found, tag, MPKM_TAG_SIZE) != 0)
    return mpkm_fail(error, MPKM_ERROR_FORMAT, "the model is damaged: no %s section", tag);
  if (!func(&section, model, error))
    return false;
  return (!section.failed && section.left == 0) || damaged(error, "a section has the wrong size");
}

static bool
is_tag(const char *tag)
{
  for (size_t i = 0; i < MPKM_TAG_SIZE; i++) {
    char lower = (char)(tag[i] | ' ');
    if ((lower < 'a' || lower > 'z') && (i == 0 || tag[i] < '0' || tag[i] > '9'))
      return false;
  }
  return true;
}

static bool
read_extra(MpkmReader *file, MpkmModel *model, MpkmError *error)
{
  const char *tag = mpkm_read_bytes(file, MPKM_TAG_SIZE);
  uint32_t size = mpkm_read_u32(file);
  MpkmReader section = {mpkm_read_bytes(file, size), size, false};
  if (file->failed || !is_tag(tag))
    return damaged(error, "a section is cut short, or has no tag");

  bool hidden = memcmp(tag, MPKM_TAG_HIDDEN, MPKM_TAG_SIZE) == 0;
  if (*tag <= 'Z' && !hidden && memcmp(tag, MPKM_TAG_ENCODER, MPKM_TAG_SIZE) != 0 &&
      memcmp(tag, MPKM_TAG_EMBEDDING, MPKM_TAG_SIZE) != 0)
    return mpkm_fail(error, MPKM_ERROR_FORMAT,
                     "the model has a section \"%.4s\" that this mpkm does not know: update mpkm",
                     tag);
  uint32_t owner = mpkm_read_u32(&section);
  if (section.failed || (owner >= model->label_count && owner != MPKM_WHOLE_MODEL))
    return damaged(error, "a section belongs to no label");
  if (!hidden)
    return mpkm_sections_add(&model->sections, tag, owner, section.next, section.left, error);

  model->hidden_count++;
  return (owner > 0 && owner == model->label_count - model->hidden_count && section.left == 0) ||
         damaged(error, "its hidden labels are not the last");
}

static bool
machine_follows(const MpkmReader *file, const MpkmModel *model)
{
  if (model->machine_count == 0 || (model->format < 3 && file->left > 0))
    return true;
  return file->left >= MPKM_TAG_SIZE && memcmp(file->next, "MACH", MPKM_TAG_SIZE) == 0;
}

/* Checks the header and the checksum, and leaves the reader on the sections. */
static bool
open_envelope(MpkmReader *file, uint32_t *format, MpkmError *error)
{
  const uint8_t *bytes = file->next;
  size_t size = file->left;
  if (size == 0)
    return mpkm_fail(error, MPKM_ERROR_FORMAT, "not an mpkm model: it is empty");
  if (memcmp(bytes, magic, size < sizeof magic ? size : sizeof magic) != 0)
    return mpkm_fail(error, MPKM_ERROR_FORMAT, "not an mpkm model");
  if (size > MPKM_MAX_MODEL_BYTES)
    return mpkm_fail(error, MPKM_ERROR_LIMIT, "the model is past the limit of %d MiB",
                     MPKM_MAX_MODEL_BYTES >> 20);

  mpkm_read_bytes(file, sizeof magic);
  uint32_t version = mpkm_read_u32(file);
  uint32_t stated_size = mpkm_read_u32(file);
  if (size < HEADER_SIZE + CHECKSUM_SIZE || size < stated_size)
    return damaged(error, "it is cut short");
  if (size > stated_size)
    return damaged(error, "it is longer than its header says");

  MpkmReader tail = {bytes + size - CHECKSUM_SIZE, CHECKSUM_SIZE, false};
  if (mpkm_read_u32(&tail) != mpkm_crc32(bytes, size - CHECKSUM_SIZE))
    return damaged(error, "its checksum is wrong");
  if (version == 0)
    return damaged(error, "it has no format version");
  if (version > MPKM_FORMAT_VERSION)
    return mpkm_fail(error, MPKM_ERROR_FORMAT,
                     "the model has format %u, and this mpkm reads up to format %d: update mpkm",
                     version, MPKM_FORMAT_VERSION);
  *format = version;
  file->left -= CHECKSUM_SIZE;
  return true;
}

MpkmModel *
mpkm_format_parse(const void *bytes, size_t size, MpkmError *error)
{
  MpkmReader file = {bytes, size, false};
  uint32_t format = 0;
  if (!open_envelope(&file, &format, error))
    return NULL;

  MpkmModel *model = mpkm_model_new(MPKM_TASK_SPEAKER, error);
  if (!model)
    return NULL;
  model->format = format;
  bool ok = read_section(&file, "TASK", read_task, model, error) &&
            read_section(&file, "LABL", read_labels, model, error);
  while (ok && machine_follows(&file, model))
    ok = read_section(&file, "MACH", read_machine, model, error);
  while (ok && file.left > 0)
    ok = read_extra(&file, model, error);
  if (ok)
    return model;
  mpkm_model_unref(model);
  return NULL;
}
