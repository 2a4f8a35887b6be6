/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Enrolling voices or sounds, and listening for them.
 *
 * Audio is mono float at MPKM_SAMPLE_RATE with full scale at 1, and every time is a count of such
 * samples. Results do not depend on how the audio is cut into pushes. A sample that is not finite
 * counts as silence.
 *
 * An enroller or a listener serves one thread at a time. The library owns the structs that it hands
 * out, and later releases may add fields at their ends. */
#ifndef MPKM_VOICE_H
#define MPKM_VOICE_H

#include <mpkm/backend.h>
#include <mpkm/encoder.h>
#include <mpkm/model.h>

MPKM_BEGIN_DECLS

#define MPKM_SAMPLE_RATE 16000

/* Enrolling */

typedef struct MpkmEnroller MpkmEnroller;

typedef enum MpkmAdvice {
  MPKM_ADVICE_NONE = 0,
  MPKM_ADVICE_TOO_QUIET = 1,
  MPKM_ADVICE_CLIPPING = 2,
  MPKM_ADVICE_TOO_NOISY = 3,
  MPKM_ADVICE_NO_SPEECH = 4,
  /* Between clips, if the recording itself is fine: the label's first warning, as below. */
  MPKM_ADVICE_SEVERAL_VOICES = 5,
  MPKM_ADVICE_REPEATED_AUDIO = 6,
  MPKM_ADVICE_NO_WORDS = 7,
  MPKM_ADVICE_KNOWN_VOICE = 8,
  MPKM_ADVICE_SIMILAR_LABEL = 9,
  MPKM_ADVICE_FEW_WORDS = 12,
  MPKM_ADVICE_WRONG_RATE = 13,
  /* Only in a result: */
  MPKM_ADVICE_TOO_LITTLE_SPEECH = 10,
  MPKM_ADVICE_NARROW_BAND = 11 /* narrower than the closest label was enrolled in */
} MpkmAdvice;

/* The name in lower case with spaces, such as "too noisy"; "" for MPKM_ADVICE_NONE. */
MPKM_API const char *mpkm_advice_to_string(MpkmAdvice advice);

typedef struct MpkmProgress {
  const char *label;    /* of the current or last clip; "" for counter-examples */
  uint64_t speech;      /* heard under that label so far; for sounds, all audio counts */
  uint64_t minimum;     /* the least speech that a label can be trained on */
  uint64_t recommended; /* the speech that gives a good model */
  double level;         /* of the last tenth of a second, in dB below full scale: -100 to 0 */
  MpkmAdvice advice;    /* on the last few seconds, or on the whole clip once that has ended */
} MpkmProgress;

/* Mistakes that make a bad model. Sounds get only a similar label, and one that is left out. */
typedef enum MpkmWarningKind {
  MPKM_WARNING_SEVERAL_VOICES = 1, /* the label's speech seems to be of more than one person */
  MPKM_WARNING_REPEATED_AUDIO = 2, /* much of it is a copy of the rest */
  MPKM_WARNING_NO_WORDS = 3,       /* it is mostly breaths, clicks or other sounds */
  MPKM_WARNING_KNOWN_VOICE = 4,    /* another label seems to have the same voice */
  MPKM_WARNING_SIMILAR_LABEL = 5,  /* another label differs only in letter case or spacing */
  MPKM_WARNING_FEW_WORDS = 6,      /* it repeats one word or a few, such as a wake word */
  MPKM_WARNING_WRONG_RATE = 7,     /* it plays far too slowly or too fast */
  MPKM_WARNING_OTHER_VOICE = 16,   /* an update or lesson does not sound like its label */
  MPKM_WARNING_KNOWN_AUDIO = 17,   /* the voice has had that audio before; from format 3 on */
  MPKM_WARNING_LEFT_OUT = 18       /* a label has too little speech, or a lesson's voice has gone */
} MpkmWarningKind;

/* The kind's name in lower case, such as "several voices". */
MPKM_API const char *mpkm_warning_kind_to_string(MpkmWarningKind kind);

typedef struct MpkmWarning {
  MpkmWarningKind kind;
  const char *label;
  const char *other; /* the other label, of the base model or of this enrolment; or "" */
  /* The clips that hold another voice, the copies, no words or the wrong rate, in rising order.
   * All clips that were begun are numbered from 0, counter-examples too. */
  size_t clip_count;
  const size_t *clips;
  const char *message; /* for the user: it quotes the labels as they are, and names no clip */
} MpkmWarning;

/* Hears how much of the training is done, from 0 to 1, and returns false to cancel it. */
typedef bool (*MpkmTrainFunc)(double done, void *data);

/* task is MPKM_TASK_SPEAKER or MPKM_TASK_SOUND. */
MPKM_API MpkmEnroller *mpkm_enroller_new(MpkmTask task, MpkmError *error);
MPKM_API void mpkm_enroller_free(MpkmEnroller *enroller);

/* Caps the stored vectors of a decision, for a small FPGA core: 64 to 1,024, the default. */
MPKM_API bool mpkm_enroller_set_max_vectors(MpkmEnroller *enroller, unsigned count,
                                            MpkmError *error);

/* Gives the voices an embedding too, and the model this encoder. Call it before the first clip, and
 * before setting a base, whose own encoder is otherwise used. The enroller keeps a reference. */
MPKM_API bool mpkm_enroller_set_encoder(MpkmEnroller *enroller, MpkmEncoder *encoder,
                                        MpkmError *error);

/* Says, once and before the first clip, which model the result will be appended to: NULL for none.
 * The enroller then trains in that model's format, and keeps a reference to it. Without this call
 * it gets ready for either format, which takes longer. Set the cap on stored vectors first: a base
 * in format 2 with another is refused, though an update with no cap keeps the base's.
 *
 * With update, a label that the base has keeps its old speech and gains the new, of which a second
 * is enough. Counter-examples alone tell of a guest: to the labels that were begun without audio,
 * or else to those that the guest resembles. An update needs voices in format 2 or later. Store the
 * result with mpkm_model_append(). */
MPKM_API bool mpkm_enroller_set_base(MpkmEnroller *enroller, MpkmModel *base, bool update,
                                     MpkmError *error);

/* Enrols this label alone; set it before the first clip. Clips with other labels are then
 * counter-examples. From format 3 on, those of the first nine such voices that have enough speech
 * also stay in the model as hidden rivals, which count against the target and are never named. */
MPKM_API bool mpkm_enroller_set_target(MpkmEnroller *enroller, const char *label, MpkmError *error);

/* Has training leave out the labels with too little speech, which then get MPKM_WARNING_LEFT_OUT.
 */
MPKM_API bool mpkm_enroller_skip_short_labels(MpkmEnroller *enroller, MpkmError *error);

/* Ends the clip before, if any, and starts one. A NULL label marks a counter-example. Labels are
 * also counter-examples to each other. */
MPKM_API bool mpkm_enroller_begin_clip(MpkmEnroller *enroller, const char *label, MpkmError *error);
MPKM_API bool mpkm_enroller_push(MpkmEnroller *enroller, const float *samples, size_t count,
                                 MpkmError *error);
MPKM_API bool mpkm_enroller_end_clip(MpkmEnroller *enroller, MpkmError *error);

/* Valid until the next call on the enroller. */
MPKM_API const MpkmProgress *mpkm_enroller_get_progress(MpkmEnroller *enroller);

/* The warnings on the clips that have ended, label by label, or NULL past the last. They stop
 * nothing and change no model, and may explain MPKM_ERROR_TOO_LITTLE. Each is valid until another
 * clip begins or ends, and there are none during a clip. */
MPKM_API const MpkmWarning *mpkm_enroller_get_warning(MpkmEnroller *enroller, size_t index);

/* Ends the clip and trains on all that was heard. The same audio gives the same model. After
 * MPKM_ERROR_TOO_LITTLE, add clips and call it again. func may be NULL. */
MPKM_API MpkmModel *mpkm_enroller_train(MpkmEnroller *enroller, MpkmBackend *backend,
                                        MpkmTrainFunc func, void *data, MpkmError *error);

/* Listening */

typedef struct MpkmListener MpkmListener;

typedef struct MpkmResult {
  uint64_t start;      /* of the audio judged, counted from the last finish or reset */
  uint64_t length;     /* of the audio judged */
  uint64_t speech;     /* how much of it was speech */
  bool final;          /* the utterance is over */
  bool accepted;       /* score >= threshold, or as guests decides; on enough speech to judge */
  const char *label;   /* the accepted label, or "" */
  const char *closest; /* the best-scoring label, accepted or not; "" without speech */
  double score;        /* of closest, with its rivals counted from format 3 on; 0 without speech */
  size_t score_count;  /* 0 without speech, 1 with a target, otherwise one a label */
  const char *const *labels;
  const double *scores; /* each label's own, as if it were alone in the model */
  /* For the monitor, with voices in format 2, and otherwise NULL and 0: the label that has the
   * floor at the newest speech, or "" for anybody else, and from when. This follows a change within
   * a few tenths of a second, overrules what earlier results said of the time since speaker_start,
   * and errs both ways alike, so it lets in more strangers than `accepted` does. */
  const char *speaker;
  uint64_t speaker_start;
  /* For the monitor: the period has speech, and `closest` is accepted, or just was and has hardly
   * fallen. This wavers less than `accepted`. */
  bool held;
  /* That the answer is right: that `label` spoke or, if it is "", none of `labels`. Unless guests
   * are stated, it assumes that half of all speech is theirs. It is NAN without speech, for sounds
   * and for format 1. */
  double probability;
  bool asked; /* an encoder had a say in the scores */
  /* For the monitor, with an encoder, and otherwise NULL and 0: who had the floor before `speaker`,
   * and from when. This overrules earlier results too. */
  const char *previous_speaker;
  uint64_t previous_start;
  /* The likely cause of a rejection, if the audio is at fault: no speech, clipping, too noisy, too
   * little speech or a narrow band. */
  MpkmAdvice advice;
} MpkmResult;

/* Runs inside push, finish and set_model, and must not call the listener. The result lasts until it
 * returns. */
typedef void (*MpkmResultFunc)(const MpkmResult *result, void *data);

#define MPKM_DEFAULT_INTERVAL (MPKM_SAMPLE_RATE / 2)
#define MPKM_DEFAULT_PAUSE (MPKM_SAMPLE_RATE * 7 / 10)
#define MPKM_GUESTS_UNSET (-1.0)
#define MPKM_MONITOR_PERIOD (MPKM_SAMPLE_RATE / 10)

/* Keeps a reference to the model. */
MPKM_API MpkmListener *mpkm_listener_new(MpkmModel *model, MpkmBackend *backend, MpkmError *error);
MPKM_API void mpkm_listener_free(MpkmListener *listener);

/* Hears each utterance's interim results and its final one. */
MPKM_API void mpkm_listener_set_callback(MpkmListener *listener, MpkmResultFunc func, void *data);

/* Hears, once every MPKM_MONITOR_PERIOD and once more on finishing, who is speaking now. Each
 * result covers one period, and they follow each other without holes, at most two periods behind
 * the audio. Its speech is that period's; its scores judge the last second or two of speech since a
 * pause, and so follow a change of speaker. */
MPKM_API void mpkm_listener_set_monitor(MpkmListener *listener, MpkmResultFunc func, void *data);

/* Hears each turn of speech as a final result. With voices in format 2 or later, these are the
 * utterances. Otherwise an utterance outlasts a change of voice, so turns are put together from the
 * monitor, about a second late and with the closest label's score alone. */
MPKM_API void mpkm_listener_set_turn_callback(MpkmListener *listener, MpkmResultFunc func,
                                              void *data);

/* Accept at score >= threshold. The default is 0, and higher is stricter. */
MPKM_API void mpkm_listener_set_threshold(MpkmListener *listener, double threshold);
/* Decides by the share of speech, from 0 to 1, that is expected from people who are not enrolled,
 * and no longer by the threshold. With 0 all speech gets a label, and 0.1 suits a home. This is for
 * convenience: it lets guests in. It needs voices in format 2 or later, from then on. */
MPKM_API bool mpkm_listener_set_guests(MpkmListener *listener, double share, MpkmError *error);
/* The time between interim results during speech; 0 for none. */
MPKM_API void mpkm_listener_set_interval(MpkmListener *listener, uint64_t interval);
/* The silence that ends an utterance. A change between an enrolled voice and another ends it too.
 * With 0, only finishing does: each clip is judged as a whole
 * and gets exactly one final result, a silent one too. */
MPKM_API void mpkm_listener_set_pause(MpkmListener *listener, uint64_t pause);
/* The one label of interest, or NULL for all. The others remain its rivals. */
MPKM_API bool mpkm_listener_set_target(MpkmListener *listener, const char *label, MpkmError *error);

/* Changes the model. An utterance goes on if labels and settings are the same, as after learning,
 * and otherwise gets its final result first. On failure the old model stays in use. */
MPKM_API bool mpkm_listener_set_model(MpkmListener *listener, MpkmModel *model, MpkmError *error);

/* Fails only if the backend's device does. */
MPKM_API bool mpkm_listener_push(MpkmListener *listener, const float *samples, size_t count,
                                 MpkmError *error);
/* Ends the clip or stream with the results that are due. What follows is a new clip, at time 0. */
MPKM_API bool mpkm_listener_finish(MpkmListener *listener, MpkmError *error);
/* The same without results, as for a seek. */
MPKM_API void mpkm_listener_reset(MpkmListener *listener);

/* Learning while listening */

typedef struct MpkmUtterance MpkmUtterance;

/* The last utterance that got a final result with speech in it, or the last 7 s of it. */
MPKM_API MpkmUtterance *mpkm_listener_copy_utterance(const MpkmListener *listener,
                                                     MpkmError *error);
MPKM_API void mpkm_utterance_free(MpkmUtterance *utterance);

/* Returns the model improved by knowing that the utterance was label's, or a stranger's for NULL or
 * "". For voices in format 2 or later this is an update, and a second of speech starts a new label.
 * It touches no listener, so it can run on another thread while the audio goes on; hand the result
 * to mpkm_listener_set_model(). To keep it in a file, and hear of mistakes, use an MpkmStore. */
MPKM_API MpkmModel *mpkm_model_learn(const MpkmModel *model, const MpkmUtterance *utterance,
                                     const char *label, MpkmBackend *backend, MpkmError *error);

MPKM_END_DECLS

#endif
