/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keeping a model file: teaching its voices, editing it, and following what others do to it.
 *
 * A store's model is the file as it was last read, plus the lessons that are not saved yet. Each
 * edit is applied to the file as it then is, under the lock that all writers share, so that nobody
 * else's edit is lost. A call that fails leaves the file as it was. Any thread may make any call,
 * and mpkm_store_ref_model() never waits for another. */
#ifndef MPKM_STORE_H
#define MPKM_STORE_H

#include <mpkm/encoder.h>
#include <mpkm/voice.h>

MPKM_BEGIN_DECLS

typedef struct MpkmStore MpkmStore;

/* Runs inside a call on the store, and must not call it. The warning lasts until it returns. */
typedef void (*MpkmWarningFunc)(const MpkmWarning *warning, void *data);

/* The file need not exist yet. One that is not a whole model is refused. */
MPKM_API MpkmStore *mpkm_store_open(const char *path, MpkmError *error);
/* Drops the lessons that are not saved. */
MPKM_API void mpkm_store_free(MpkmStore *store);

/* Hears of lessons that seem to be mistakes, and of those that are dropped because their voice has
 * left the file. */
MPKM_API void mpkm_store_set_warning_func(MpkmStore *store, MpkmWarningFunc func, void *data);

/* As mpkm_model_set_encoder() and mpkm_model_open_encoder(), for the store's model and all that it
 * reads later. While there is no file, they choose the encoder that its voices will have. */
MPKM_API bool mpkm_store_set_encoder(MpkmStore *store, MpkmEncoder *encoder, MpkmError *error);
MPKM_API bool mpkm_store_open_encoder(MpkmStore *store, const char *place, MpkmError *error);

/* A new reference, or NULL while there is no voice. It is the same model until something changes:
 * then hand the new one to mpkm_listener_set_model(). */
MPKM_API MpkmModel *mpkm_store_ref_model(MpkmStore *store);

/* Takes in what others have done to the file. That costs one stat() if they have done nothing, so
 * call it a few times a second to follow the file. A deleted file has no voices. A damaged one
 * fails once, and the model stays. */
MPKM_API bool mpkm_store_refresh(MpkmStore *store, MpkmError *error);

/* As mpkm_model_learn(). The lesson is in the store's model at once, and in the file after
 * mpkm_store_save(). */
MPKM_API bool mpkm_store_learn(MpkmStore *store, const MpkmUtterance *utterance, const char *label,
                               MpkmBackend *backend, MpkmError *error);
/* The same for a clip of speech, which needs no model yet. */
MPKM_API bool mpkm_store_learn_audio(MpkmStore *store, const float *samples, size_t count,
                                     const char *label, MpkmBackend *backend, MpkmError *error);

/* Each call below writes the waiting lessons too, and leaves the store's model as the file is. */

MPKM_API bool mpkm_store_save(MpkmStore *store, MpkmError *error);

/* Takes back the label's last update or lesson, or for NULL the last one in the file. A voice keeps
 * one step, and only in format 3: without one, this fails with MPKM_ERROR_NOT_FOUND. Taking back
 * the lesson that started a voice removes it. */
MPKM_API bool mpkm_store_undo(MpkmStore *store, const char *label, MpkmError *error);
MPKM_API bool mpkm_store_rename(MpkmStore *store, const char *label, const char *new_label,
                                MpkmError *error);
/* Unlike mpkm_model_remove(), this takes the last label too, by deleting the file. */
MPKM_API bool mpkm_store_remove(MpkmStore *store, const char *label, MpkmError *error);

/* Copies labels from other models: those in `labels`, which ends with NULL, or all for NULL. A name
 * that stands for two different voices is refused, unless `replace` lets the later one win. A file
 * keeps its format. A new one of voices gets format 3, in which those of format 2 keep their
 * scores. */
MPKM_API bool mpkm_store_merge(MpkmStore *store, MpkmModel *const *models, size_t count,
                               const char *const *labels, bool replace, MpkmError *error);

MPKM_END_DECLS

#endif
