/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The part of ONNX Runtime's C API that onnx/ uses.
 *
 * PyPI's onnxruntime has the library but not its header, so the Python package builds the module
 * with this one. The API is a table to which releases only append, so a function's index in it
 * never changes. */
#ifndef MPKM_PYTHON_ONNXRUNTIME_C_API_H
#define MPKM_PYTHON_ONNXRUNTIME_C_API_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct OrtEnv OrtEnv;
typedef struct OrtMemoryInfo OrtMemoryInfo;
typedef struct OrtModelMetadata OrtModelMetadata;
typedef struct OrtRunOptions OrtRunOptions;
typedef struct OrtSession OrtSession;
typedef struct OrtSessionOptions OrtSessionOptions;
typedef struct OrtStatus OrtStatus;
typedef struct OrtTensorTypeAndShapeInfo OrtTensorTypeAndShapeInfo;
typedef struct OrtTypeInfo OrtTypeInfo;
typedef struct OrtValue OrtValue;
typedef struct OrtAllocator OrtAllocator;

typedef enum {
  ORT_INVALID_PROTOBUF = 7
} OrtErrorCode;
typedef enum {
  ORT_LOGGING_LEVEL_FATAL = 4
} OrtLoggingLevel;
typedef enum {
  OrtDeviceAllocator = 0
} OrtAllocatorType;
typedef enum {
  OrtMemTypeDefault = 0
} OrtMemType;
typedef enum {
  ONNX_TENSOR_ELEMENT_DATA_TYPE_UNDEFINED = 0,
  ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT = 1
} ONNXTensorElementDataType;

typedef void (*OrtLoggingFunction)(void *, OrtLoggingLevel, const char *, const char *,
                                   const char *, const char *);

#define AT(index, type, name, ...)                                                                 \
  struct {                                                                                         \
    void *before_##name[index];                                                                    \
    type (*name)(__VA_ARGS__);                                                                     \
  }
#define CALL(index, name, ...) AT(index, OrtStatus *, name, __VA_ARGS__)
#define RELEASE(index, kind) AT(index, void, Release##kind, Ort##kind *)

typedef union OrtApi {
  AT(1, OrtErrorCode, GetErrorCode, const OrtStatus *);
  AT(2, const char *, GetErrorMessage, const OrtStatus *);
  CALL(4, CreateEnvWithCustomLogger, OrtLoggingFunction, void *, OrtLoggingLevel, const char *,
       OrtEnv **);
  CALL(6, DisableTelemetryEvents, const OrtEnv *);
  CALL(7, CreateSession, const OrtEnv *, const char *, const OrtSessionOptions *, OrtSession **);
  CALL(9, Run, OrtSession *, const OrtRunOptions *, const char *const *, const OrtValue *const *,
       size_t, const char *const *, size_t, OrtValue **);
  CALL(10, CreateSessionOptions, OrtSessionOptions **);
  CALL(17, DisableMemPattern, OrtSessionOptions *);
  CALL(24, SetIntraOpNumThreads, OrtSessionOptions *, int);
  CALL(25, SetInterOpNumThreads, OrtSessionOptions *, int);
  CALL(30, SessionGetInputCount, const OrtSession *, size_t *);
  CALL(31, SessionGetOutputCount, const OrtSession *, size_t *);
  CALL(33, SessionGetInputTypeInfo, const OrtSession *, size_t, OrtTypeInfo **);
  CALL(36, SessionGetInputName, const OrtSession *, size_t, OrtAllocator *, char **);
  CALL(37, SessionGetOutputName, const OrtSession *, size_t, OrtAllocator *, char **);
  CALL(49, CreateTensorWithDataAsOrtValue, const OrtMemoryInfo *, void *, size_t, const int64_t *,
       size_t, ONNXTensorElementDataType, OrtValue **);
  CALL(51, GetTensorMutableData, OrtValue *, void **);
  CALL(55, CastTypeInfoToTensorInfo, const OrtTypeInfo *, const OrtTensorTypeAndShapeInfo **);
  CALL(60, GetTensorElementType, const OrtTensorTypeAndShapeInfo *, ONNXTensorElementDataType *);
  CALL(61, GetDimensionsCount, const OrtTensorTypeAndShapeInfo *, size_t *);
  CALL(62, GetDimensions, const OrtTensorTypeAndShapeInfo *, int64_t *, size_t);
  CALL(64, GetTensorShapeElementCount, const OrtTensorTypeAndShapeInfo *, size_t *);
  CALL(65, GetTensorTypeAndShape, const OrtValue *, OrtTensorTypeAndShapeInfo **);
  CALL(69, CreateCpuMemoryInfo, OrtAllocatorType, OrtMemType, OrtMemoryInfo **);
  CALL(76, AllocatorFree, OrtAllocator *, void *);
  CALL(78, GetAllocatorWithDefaultOptions, OrtAllocator **);
  RELEASE(93, Status);
  RELEASE(94, MemoryInfo);
  RELEASE(95, Session);
  RELEASE(96, Value);
  RELEASE(98, TypeInfo);
  RELEASE(99, TensorTypeAndShapeInfo);
  RELEASE(100, SessionOptions);
  CALL(111, SessionGetModelMetadata, const OrtSession *, OrtModelMetadata **);
  CALL(116, ModelMetadataLookupCustomMetadataMap, const OrtModelMetadata *, OrtAllocator *,
       const char *, char **);
  RELEASE(118, ModelMetadata);
  CALL(130, AddSessionConfigEntry, OrtSessionOptions *, const char *, const char *);
} OrtApi;

#undef AT
#undef CALL
#undef RELEASE

typedef struct OrtApiBase {
  const OrtApi *(*GetApi)(uint32_t version);
  const char *(*GetVersionString)(void);
} OrtApiBase;

#endif
