/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/encoder/binding.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "mpkm/core/error.h"

bool
mpkm_model_get_binding(const MpkmModel *model, MpkmBinding *binding)
{
  const MpkmSection *section =
      mpkm_sections_find(&model->sections, MPKM_TAG_ENCODER, MPKM_WHOLE_MODEL);
  if (!section)
    return false;
  MpkmReader reader = {section->bytes, section->size, false};
  binding->name = mpkm_read_string(&reader);
  uint32_t size = binding->fingerprint.size = mpkm_read_u32(&reader);
  if (reader.failed || reader.left != MPKM_FINGERPRINT_VALUES)
    return false;
  memcpy(binding->fingerprint.sketch, reader.next, MPKM_FINGERPRINT_VALUES);
  return mpkm_encoder_name_is_valid(binding->name) && size >= MPKM_MIN_EMBEDDING &&
         size <= MPKM_MAX_EMBEDDING;
}

const char *
mpkm_model_get_encoder_name(const MpkmModel *model)
{
  MpkmBinding binding;
  return mpkm_model_get_binding(model, &binding) ? binding.name : NULL;
}

bool
mpkm_model_bind_encoder(MpkmModel *model, MpkmEncoder *encoder, MpkmError *error)
{
  if (mpkm_model_get_encoder_name(model))
    return mpkm_model_set_encoder(model, encoder, error);
  const MpkmFingerprint *fingerprint = mpkm_encoder_get_fingerprint(encoder);
  MpkmWriter writer = {0};
  mpkm_write_string(&writer, mpkm_encoder_get_name(encoder));
  mpkm_write_u32(&writer, fingerprint->size);
  mpkm_write_bytes(&writer, fingerprint->sketch, MPKM_FINGERPRINT_VALUES);
  bool ok = (!writer.failed || mpkm_fail_memory(error)) &&
            mpkm_sections_set(&model->sections, MPKM_TAG_ENCODER, MPKM_WHOLE_MODEL, writer.bytes,
                              writer.size, error);
  free(writer.bytes);
  return ok && mpkm_model_set_encoder(model, encoder, error);
}

void
mpkm_model_drop_idle_encoder(MpkmModel *model)
{
  for (uint32_t label = 0; label < model->label_count; label++) {
    if (mpkm_sections_find(&model->sections, MPKM_TAG_EMBEDDING, label))
      return;
  }
  mpkm_sections_drop(&model->sections, MPKM_TAG_ENCODER, MPKM_WHOLE_MODEL);
  mpkm_encoder_unref(model->encoder);
  model->encoder = NULL;
  model->encoder_chosen = false;
}

static bool
name_model(const MpkmModel *model, MpkmError *error)
{
  if (model->path)
    mpkm_error_prefix(error, model->path);
  return false;
}

bool
mpkm_model_set_encoder(MpkmModel *model, MpkmEncoder *encoder, MpkmError *error)
{
  MpkmBinding binding;
  if (encoder && !(mpkm_model_get_binding(model, &binding)
                       ? mpkm_encoder_check(encoder, binding.name, &binding.fingerprint, error)
                       : mpkm_fail(error, MPKM_ERROR_ARGUMENT,
                                   "the model was enrolled without an encoder, and cannot use %s",
                                   mpkm_encoder_get_path(encoder))))
    return name_model(model, error);
  MpkmEncoder *old = model->encoder;
  model->encoder = encoder ? mpkm_encoder_ref(encoder) : NULL;
  model->encoder_chosen = true;
  mpkm_encoder_unref(old);
  return true;
}

static bool
search(const MpkmModel *model, MpkmEncoder **encoder, MpkmError *error)
{
  MpkmBinding binding;
  *encoder = NULL;
  if (!mpkm_model_get_binding(model, &binding))
    return true;
  *encoder = mpkm_encoder_find(binding.name, &binding.fingerprint, model->path, error);
  return *encoder || name_model(model, error);
}

bool
mpkm_model_uses_encoder(const MpkmModel *model)
{
  return model->encoder_chosen ? model->encoder != NULL
                               : mpkm_model_get_encoder_name(model) != NULL;
}

bool
mpkm_model_ref_encoder(const MpkmModel *model, MpkmEncoder **encoder, MpkmError *error)
{
  if (!model->encoder_chosen)
    return search(model, encoder, error);
  *encoder = model->encoder ? mpkm_encoder_ref(model->encoder) : NULL;
  return true;
}

static MpkmEncoder *
open_place(const MpkmModel *model, const char *place, MpkmError *error)
{
  const char *name = mpkm_model_get_encoder_name(model);
  struct stat status;
  if (!name || stat(place, &status) != 0 || !S_ISDIR(status.st_mode))
    return mpkm_encoder_open(place, error);
  char *path;
  if (asprintf(&path, "%s/%s", place, name) < 0) {
    mpkm_fail_memory(error);
    return NULL;
  }
  MpkmEncoder *encoder = mpkm_encoder_open(path, error);
  free(path);
  return encoder;
}

bool
mpkm_model_open_encoder(MpkmModel *model, const char *place, MpkmError *error)
{
  MpkmEncoder *encoder = NULL;
  if (!place || !*place) {
    if (!search(model, &encoder, error))
      return false;
    /* It may yet gain an encoder from a model that joins it. */
    if (!encoder)
      return true;
  } else if (strcmp(place, MPKM_NO_ENCODER) != 0 && !(encoder = open_place(model, place, error))) {
    return false;
  }
  bool ok = mpkm_model_set_encoder(model, encoder, error);
  mpkm_encoder_unref(encoder);
  return ok;
}

bool
mpkm_model_check_takes_encoder(const MpkmModel *model, MpkmError *error)
{
  return model->format > 2 ||
         mpkm_fail(error, MPKM_ERROR_ARGUMENT,
                   "it has format %u, which has no place for an encoder: %s", model->format,
                   model->format == 1 ? "enrol its voices again into a new file"
                                      : "copy its voices into a new file with `mpkm merge`");
}

bool
mpkm_model_check_same_encoder(const MpkmModel *model, const MpkmModel *addition, MpkmError *error)
{
  MpkmBinding own;
  MpkmBinding other;
  return !mpkm_model_get_binding(model, &own) || !mpkm_model_get_binding(addition, &other) ||
         mpkm_fingerprint_matches(&own.fingerprint, &other.fingerprint) ||
         mpkm_fail(
             error, MPKM_ERROR_ARGUMENT,
             "its encoder is %s, and the voices to add were enrolled with another network, %s",
             own.name, other.name);
}
