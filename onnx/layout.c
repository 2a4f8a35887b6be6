/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "onnx/layout.h"

#include <stdio.h>
#include <string.h>

#define OTHER_KIND "it is no speaker encoder of a known kind: "
#define INTEGER_SCALE 32768

/* A filterbank's shape does not tell how it was made, so the family has to be known. */
static const struct {
  const char *framework; /* in sherpa-onnx's metadata */
  const char *inputs[2];
  MfccFbankOptions fbank;
} families[] = {
    {"3d-speaker", {"x", "feature"}, {MFCC_WINDOW_POVEY, 1}},
    {"wespeaker", {"feats", "feats"}, {MFCC_WINDOW_HAMMING, INTEGER_SCALE}},
};

/* Each is empty where the file does not say. */
typedef struct Metadata {
  char framework[MPKM_ONNX_NAME_SIZE];
  char sample_rate[MPKM_ONNX_NAME_SIZE];
  char normalize_samples[MPKM_ONNX_NAME_SIZE];
} Metadata;

static bool
inspected(OrtStatus *status, MpkmError *error)
{
  return mpkm_ort_check(status, "it cannot be inspected", error);
}

/* Frees the runtime's string, which may be NULL. */
static void
take_string(OrtAllocator *allocator, char *string, char copy[MPKM_ONNX_NAME_SIZE])
{
  snprintf(copy, MPKM_ONNX_NAME_SIZE, "%s", string ? string : "");
  if (string)
    mpkm_ort->ReleaseStatus(mpkm_ort->AllocatorFree(allocator, string));
}

static bool
look_up(const OrtModelMetadata *all, OrtAllocator *allocator, const char *key, char *value,
        MpkmError *error)
{
  char *found = NULL;
  bool ok =
      inspected(mpkm_ort->ModelMetadataLookupCustomMetadataMap(all, allocator, key, &found), error);
  take_string(allocator, found, value);
  return ok;
}

static bool
read_metadata(const OrtSession *session, OrtAllocator *allocator, Metadata *metadata,
              MpkmError *error)
{
  OrtModelMetadata *all = NULL;
  bool ok = inspected(mpkm_ort->SessionGetModelMetadata(session, &all), error) &&
            look_up(all, allocator, "framework", metadata->framework, error) &&
            look_up(all, allocator, "sample_rate", metadata->sample_rate, error) &&
            look_up(all, allocator, "normalize_samples", metadata->normalize_samples, error);
  mpkm_ort->ReleaseModelMetadata(all);
  if (ok && *metadata->sample_rate && strcmp(metadata->sample_rate, "16000") != 0)
    return mpkm_fail(error, MPKM_ERROR_FORMAT,
                     "it was trained at %s Hz, and an encoder must take 16000 Hz",
                     metadata->sample_rate);
  return ok;
}

static bool
read_input_name(const OrtSession *session, OrtAllocator *allocator, MpkmOnnxLayout *layout,
                MpkmError *error)
{
  size_t count;
  char *name;
  if (!inspected(mpkm_ort->SessionGetInputCount(session, &count), error))
    return false;
  if (count != 1)
    return mpkm_fail(error, MPKM_ERROR_FORMAT, OTHER_KIND "it has %zu inputs, and not one", count);
  if (!inspected(mpkm_ort->SessionGetInputName(session, 0, allocator, &name), error))
    return false;
  take_string(allocator, name, layout->input);
  return true;
}

static bool
read_output_name(const OrtSession *session, OrtAllocator *allocator, MpkmOnnxLayout *layout,
                 MpkmError *error)
{
  size_t count;
  if (!inspected(mpkm_ort->SessionGetOutputCount(session, &count), error))
    return false;
  for (size_t i = 0; i < count; i++) {
    char *name;
    if (!inspected(mpkm_ort->SessionGetOutputName(session, i, allocator, &name), error))
      return false;
    take_string(allocator, name, layout->output);
    if (count == 1 || strncmp(layout->output, "emb", strlen("emb")) == 0)
      return true;
  }
  return mpkm_fail(error, MPKM_ERROR_FORMAT,
                   OTHER_KIND "it has %zu outputs, and none is named embedding or embs", count);
}

/* A size below 0 is free. */
static bool
choose_by_shape(const int64_t *shape, MpkmOnnxLayout *layout, MpkmError *error)
{
  size_t rank = layout->rank;
  bool batch = rank == 1 || shape[0] < 0 || shape[0] == 1;
  bool fbank = rank == 3 && shape[2] == MFCC_FBANK_BANDS;
  layout->waveform = !fbank && (rank < 3 || shape[1] == 1);
  if (!batch || !(fbank || layout->waveform))
    return mpkm_fail(error, MPKM_ERROR_FORMAT,
                     OTHER_KIND "its input is neither [1, frames, 80] nor [1, samples]");
  int64_t length = shape[fbank ? 1 : rank - 1];
  if (length >= 0)
    return mpkm_fail(error, MPKM_ERROR_FORMAT,
                     OTHER_KIND "its input has a fixed length of %lld, and must take any",
                     (long long)length);
  return true;
}

static bool
read_tensor_shape(const OrtTensorTypeAndShapeInfo *tensor, MpkmOnnxLayout *layout, MpkmError *error)
{
  ONNXTensorElementDataType type = ONNX_TENSOR_ELEMENT_DATA_TYPE_UNDEFINED;
  if (tensor && !(inspected(mpkm_ort->GetTensorElementType(tensor, &type), error) &&
                  inspected(mpkm_ort->GetDimensionsCount(tensor, &layout->rank), error)))
    return false;
  if (type != ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT)
    return mpkm_fail(error, MPKM_ERROR_FORMAT, OTHER_KIND "its input is not of 32-bit floats");
  if (layout->rank < 1 || layout->rank > MPKM_ONNX_MAX_RANK)
    return mpkm_fail(error, MPKM_ERROR_FORMAT, OTHER_KIND "its input has %zu dimensions",
                     layout->rank);

  int64_t shape[MPKM_ONNX_MAX_RANK];
  return inspected(mpkm_ort->GetDimensions(tensor, shape, layout->rank), error) &&
         choose_by_shape(shape, layout, error);
}

static bool
read_input_shape(const OrtSession *session, MpkmOnnxLayout *layout, MpkmError *error)
{
  OrtTypeInfo *type = NULL;
  const OrtTensorTypeAndShapeInfo *tensor = NULL;
  bool ok = inspected(mpkm_ort->SessionGetInputTypeInfo(session, 0, &type), error) &&
            inspected(mpkm_ort->CastTypeInfoToTensorInfo(type, &tensor), error) &&
            read_tensor_shape(tensor, layout, error);
  mpkm_ort->ReleaseTypeInfo(type);
  return ok;
}

static bool
choose_family(const char *framework, MpkmOnnxLayout *layout, MpkmError *error)
{
  for (size_t i = 0; i < sizeof families / sizeof *families; i++) {
    bool named = strcmp(layout->input, families[i].inputs[0]) == 0 ||
                 strcmp(layout->input, families[i].inputs[1]) == 0;
    if (*framework ? strcasecmp(framework, families[i].framework) == 0 : named) {
      layout->fbank = families[i].fbank;
      return true;
    }
  }
  if (*framework)
    return mpkm_fail(error, MPKM_ERROR_FORMAT,
                     OTHER_KIND "its framework is '%s', and not 3d-speaker or wespeaker",
                     framework);
  return mpkm_fail(error, MPKM_ERROR_FORMAT,
                   OTHER_KIND "its input is named '%s', where 3D-Speaker has x or feature and "
                              "WeSpeaker has feats, so its filterbank is unknown",
                   layout->input);
}

bool
mpkm_onnx_read_layout(const OrtSession *session, MpkmOnnxLayout *layout, MpkmError *error)
{
  OrtAllocator *allocator;
  Metadata metadata;
  *layout = (MpkmOnnxLayout){.fbank.scale = 1};
  if (!inspected(mpkm_ort->GetAllocatorWithDefaultOptions(&allocator), error) ||
      !read_input_name(session, allocator, layout, error) ||
      !read_input_shape(session, layout, error) ||
      !read_output_name(session, allocator, layout, error) ||
      !read_metadata(session, allocator, &metadata, error) ||
      !(layout->waveform || choose_family(metadata.framework, layout, error)))
    return false;

  if (*metadata.normalize_samples)
    layout->fbank.scale = strcmp(metadata.normalize_samples, "0") == 0 ? INTEGER_SCALE : 1;
  return true;
}
