/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the elements' tests share: real voices, their models, and a harness that keeps messages. */
#ifndef MPKM_TESTS_PLUGIN_RIG_H
#define MPKM_TESTS_PLUGIN_RIG_H

#include <gst/audio/audio.h>
#include <gst/check/gstharness.h>

#include "tests/support/runner.h"

#define ALLISON "/usr/share/asterisk/sounds/en_US_f_Allison/"
#define CARLO "/usr/share/asterisk/sounds/it_IT_m_Carlo/"
#define VOICE_RATE 8000
/* A sentence of each, without a pause in it. */
#define OWN ALLISON "vm-sorry.wav"
#define OTHER CARLO "vm-sorry.wav"

/* Models with the label of their name, and one with both. */
extern char *allison_model;
extern char *carlo_model;
extern char *team_model;

/* Loads the plugin and makes the models before the tests. Without the voices, it reports a skip and
 * returns NULL. */
TCase *rig_case(Suite *suite, const char *name);

char *rig_scratch_path(const char *name);
/* A copy of a model in the scratch folder. */
char *rig_copy_model(const char *model);
/* The same of one that the first release wrote, in format 1. */
char *rig_copy_old_model(void);
#define OLD_MODEL_VECTORS 64U

/* Writes net.onnx in the scratch folder, for tests/encoder/stand-in.c. */
char *rig_write_network(void);
/* A model beside that network, with the labels of team_model and their embeddings. */
char *rig_make_encoder_model(void);

/* Sound is an array of gint16, mono at VOICE_RATE. Each call adds to its end. */
GArray *sound_new(void);
void sound_add_file(GArray *sound, const char *path);
void sound_add_silence(GArray *sound, double seconds);
GArray *sound_of_file(const char *path);
GstClockTime sound_duration(const GArray *sound);

typedef struct Rig {
  GstHarness *harness;
  GstElement *element;
  GstBus *bus;
  GstAudioInfo info;
  GstClockTime time; /* of the next buffer; GST_CLOCK_TIME_NONE sends none */
} Rig;

/* Starts an element with these properties, for 16-bit mono at VOICE_RATE that is not live. */
Rig *rig_new(const char *factory, const char *first_property, ...) G_GNUC_NULL_TERMINATED;
void rig_free(Rig *rig);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Rig, rig_free)

/* Every channel then carries the sound. */
void rig_set_format(Rig *rig, GstAudioFormat format, int channels, GstAudioLayout layout);
GstBuffer *rig_make_buffer(Rig *rig, const gint16 *samples, gsize frames);
/* Sends buffers of this many frames, until one is refused. */
GstFlowReturn rig_push(Rig *rig, const GArray *sound, gsize piece);
void rig_push_file(Rig *rig, const char *path);
void rig_push_clip_event(Rig *rig, const char *field, const char *value);
void rig_push_eos(Rig *rig);
void rig_flush(Rig *rig, GstClockTime new_start);

/* The structures of the element messages since the last call; with finals, only the final ones.
 * There must have been no error or warning. */
GPtrArray *rig_take_messages(Rig *rig, gboolean finals);
/* Ends the stream, which must give exactly one final message. */
GstStructure *rig_finish(Rig *rig);
/* The next error or warning must be a GST_RESOURCE_ERROR with this text in it, and with
 * debug text. */
void rig_expect(GstBus *bus, GstMessageType type, const char *text);
/* The element must refuse to start, with such an error. */
void rig_expect_refusal(const char *text, const char *factory, const char *first_property,
                        ...) G_GNUC_NULL_TERMINATED;

/* The final score of the whole file. */
double rig_score(const char *model, const char *path);
/* Halfway between OWN and OTHER for allison_model, so that a test is not of the calibration. */
double rig_fair_threshold(void);

void assert_same_results(const GPtrArray *a, const GPtrArray *b);

/* Its timestamp plus its duration. */
guint64 field_end(const GstStructure *result);
guint64 field_time(const GstStructure *structure, const char *name);
double field_score(const GstStructure *structure);
gboolean field_flag(const GstStructure *structure, const char *name);

#define NO_TIME G_GUINT64_CONSTANT(0)
#define assert_near(a, b, slack)                                                                   \
  fail_unless(ABS(GST_CLOCK_DIFF(a, b)) <= (gint64)(slack),                                        \
              "%" GST_TIME_FORMAT " is not near %" GST_TIME_FORMAT, GST_TIME_ARGS(a),              \
              GST_TIME_ARGS(b))

#endif
