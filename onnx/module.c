/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The module behind mpkm_encoder_open(): a speaker encoder in ONNX Runtime. */
#include <stdlib.h>
#include <string.h>

#include "mpkm/encoder/runtime.h"
#include "onnx/layout.h"

/* Nothing here changes after loading, and the runtime lets threads run one session at once. */
typedef struct Network {
  OrtSession *session;
  OrtMemoryInfo *memory;
  MpkmOnnxLayout layout;
} Network;

typedef struct Input {
  float *values;
  size_t count;
  int64_t shape[MPKM_ONNX_MAX_RANK];
} Input;

static bool
prepare_waveform(const MpkmOnnxLayout *layout, const float *samples, size_t count, Input *input)
{
  *input = (Input){malloc(count * sizeof *samples), count, {1, 1, 1}};
  input->shape[layout->rank - 1] = (int64_t)count;
  for (size_t i = 0; input->values && i < count; i++)
    input->values[i] = samples[i] * layout->fbank.scale;
  return input->values != NULL;
}

static bool
prepare_fbank(const MpkmOnnxLayout *layout, const float *samples, size_t count, Input *input)
{
  size_t frames = mfcc_fbank_count_frames(count);
  *input = (Input){malloc(frames * MFCC_FBANK_BANDS * sizeof *samples),
                   frames * MFCC_FBANK_BANDS,
                   {1, (int64_t)frames, MFCC_FBANK_BANDS}};
  if (!input->values || !mfcc_fbank_compute(layout->fbank, samples, count, input->values))
    return false;
  mfcc_fbank_subtract_mean(input->values, frames);
  return true;
}

static bool
ran(OrtStatus *status, MpkmError *error)
{
  return mpkm_ort_check(status, "it failed to run", error);
}

/* The size comes from the result, since the one that a file declares can be wrong. */
static size_t
take_output(OrtValue *output, float *embedding, size_t capacity, MpkmError *error)
{
  OrtTensorTypeAndShapeInfo *info = NULL;
  ONNXTensorElementDataType type;
  size_t size;
  void *values;
  bool ok = ran(mpkm_ort->GetTensorTypeAndShape(output, &info), error) &&
            ran(mpkm_ort->GetTensorElementType(info, &type), error) &&
            ran(mpkm_ort->GetTensorShapeElementCount(info, &size), error) &&
            (type == ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT ||
             mpkm_fail(error, MPKM_ERROR_FORMAT,
                       "it is no speaker encoder: its output is not of 32-bit floats")) &&
            ran(mpkm_ort->GetTensorMutableData(output, &values), error);
  mpkm_ort->ReleaseTensorTypeAndShapeInfo(info);
  if (!ok || size == 0)
    return 0;
  memcpy(embedding, values, (size < capacity ? size : capacity) * sizeof *embedding);
  return size;
}

static OrtValue *
run(const Network *network, const Input *input, MpkmError *error)
{
  const char *input_name = network->layout.input;
  const char *output_name = network->layout.output;
  OrtValue *tensor = NULL;
  OrtValue *output = NULL;
  if (ran(mpkm_ort->CreateTensorWithDataAsOrtValue(
              network->memory, input->values, input->count * sizeof *input->values, input->shape,
              network->layout.rank, ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT, &tensor),
          error))
    ran(mpkm_ort->Run(network->session, NULL, &input_name, (const OrtValue *const *)&tensor, 1,
                      &output_name, 1, &output),
        error);
  mpkm_ort->ReleaseValue(tensor);
  return output;
}

static size_t
embed(void *data, const float *samples, size_t count, float *embedding, size_t capacity,
      MpkmError *error)
{
  const Network *network = data;
  const MpkmOnnxLayout *layout = &network->layout;
  Input input;
  OrtValue *output = NULL;
  if ((layout->waveform ? prepare_waveform : prepare_fbank)(layout, samples, count, &input))
    output = run(network, &input, error);
  else
    mpkm_fail_memory(error);

  size_t size = output ? take_output(output, embedding, capacity, error) : 0;
  mpkm_ort->ReleaseValue(output);
  free(input.values);
  return size;
}

static void
release(void *data)
{
  Network *network = data;
  mpkm_ort->ReleaseSession(network->session);
  mpkm_ort->ReleaseMemoryInfo(network->memory);
  free(network);
}

static bool
loaded(OrtStatus *status, MpkmError *error)
{
  return mpkm_ort_check(status, "it cannot be loaded as an ONNX network", error);
}

/* With one thread the runtime starts none of its own, so nothing spins. It would keep a memory
 * pattern for each length of input, and those seldom repeat. Flushing denormals is left off, since
 * it changes the calling thread's arithmetic.
 *
 * Fusing a Pad into an AveragePool makes some releases, such as 1.24, divide a last, partial window
 * by the whole window's size. That turns CAM++'s embedding by a cosine of down to 0.93. */
static bool
open_session(Network *network, const char *path, MpkmError *error)
{
  OrtSessionOptions *options = NULL;
  bool ok = loaded(mpkm_ort->CreateSessionOptions(&options), error) &&
            loaded(mpkm_ort->SetIntraOpNumThreads(options, 1), error) &&
            loaded(mpkm_ort->SetInterOpNumThreads(options, 1), error) &&
            loaded(mpkm_ort->DisableMemPattern(options), error) &&
            loaded(mpkm_ort->AddSessionConfigEntry(
                       options, "optimization.disable_specified_optimizers", "Pad_Fusion"),
                   error) &&
            loaded(mpkm_ort->CreateSession(mpkm_ort_env, path, options, &network->session), error);
  mpkm_ort->ReleaseSessionOptions(options);
  return ok;
}

void *
mpkm_onnx_load_v1(const char *path, MpkmEncoderFuncs *funcs, MpkmError *error)
{
  if (!mpkm_ort_start(error))
    return NULL;
  Network *network = calloc(1, sizeof *network);
  if (!network) {
    mpkm_fail_memory(error);
    return NULL;
  }
  if (!open_session(network, path, error) ||
      !mpkm_onnx_read_layout(network->session, &network->layout, error) ||
      !loaded(
          mpkm_ort->CreateCpuMemoryInfo(OrtDeviceAllocator, OrtMemTypeDefault, &network->memory),
          error)) {
    release(network);
    return NULL;
  }
  *funcs = (MpkmEncoderFuncs){embed, release};
  return network;
}
