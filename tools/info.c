/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkm info: what a model holds. */
#include "media/destination.h"
#include "media/text.h"
#include "tools/cli.h"
#include "tools/commands.h"
#include "tools/json.h"

#define MAX_NAME_COLUMNS 24

/* In seconds, or 0 for a model that is not of audio. */
static double
recommended_speech(const MpkmModel *model)
{
  g_autoptr(MpkmEnroller) enroller = mpkm_enroller_new(mpkm_model_get_task(model), NULL);
  return enroller ? cli_seconds(mpkm_enroller_get_progress(enroller)->recommended) : 0;
}

/* As it is shown, so that 20.0 s are never less than 20. */
static bool
is_enough(double speech, double recommended)
{
  return speech + 0.05 >= recommended;
}

/* Only voices can be updated in a later format. */
static bool
is_outdated(const MpkmModel *model)
{
  return mpkm_model_get_task(model) == MPKM_TASK_SPEAKER && mpkm_model_get_format(model) == 1;
}

static int
count_columns(const char *label)
{
  g_autofree char *shown = media_escape(label);
  int columns = 0;
  for (const char *c = shown; *c; c = g_utf8_next_char(c))
    columns += !g_unichar_iszerowidth(g_utf8_get_char(c)) + g_unichar_iswide(g_utf8_get_char(c));
  return columns;
}

static void
note_embedding(const char *name, double value, void *lacking)
{
  *(bool *)lacking |= g_str_equal(name, "embedding") && value == 0;
}

static bool
lacks_embedding(const MpkmModel *model, const char *label)
{
  bool lacking = false;
  if (mpkm_model_get_encoder_name(model))
    mpkm_model_describe(model, label, note_embedding, &lacking);
  return lacking;
}

static void
print_enrolled(const char *path, const MpkmModel *model)
{
  bool voices = mpkm_model_get_task(model) == MPKM_TASK_SPEAKER;
  size_t count = mpkm_model_get_label_count(model);
  cli_print("%s knows %zu %s%s:", path, count, voices ? "voice" : "sound", count == 1 ? "" : "s");

  int widest = 0;
  for (size_t i = 0; i < count; i++)
    widest = MAX(widest, MIN(count_columns(mpkm_model_get_label(model, i)), MAX_NAME_COLUMNS));
  double recommended = recommended_speech(model);
  g_autofree char *shortfall =
      g_strdup_printf("less than the %g s that give a good model", recommended);
  bool any_short = false;
  for (size_t i = 0; i < count; i++) {
    const char *label = mpkm_model_get_label(model, i);
    double speech = media_label_speech(model, label);
    cli_print("  %s%*s  %6.1f s of %s, %s%s", label, MAX(widest - count_columns(label), 0), "",
              speech, voices ? "speech" : "audio",
              is_enough(speech, recommended) ? "enough" : shortfall,
              lacks_embedding(model, label) ? "; no embedding, so the encoder cannot help" : "");
    any_short = any_short || !is_enough(speech, recommended);
  }

  if (is_outdated(model))
    cli_print("It has format 1, which still works, but whose voices cannot be updated.");
  else if (voices && any_short)
    cli_print("'mpkm enroll --update' adds speech to a voice.");
}

static void
print_classes(const char *path, const MpkmModel *model)
{
  cli_print("%s knows %zu classes of table row:", path, mpkm_model_get_label_count(model));
  for (size_t i = 0; i < mpkm_model_get_label_count(model); i++)
    cli_print("  %s", mpkm_model_get_label(model, i));
  cli_print("It reads these columns:");
  for (size_t i = 0; i < mpkm_model_get_column_count(model); i++)
    cli_print("  %s", mpkm_model_get_column(model, i));
}

static void
print_setting(const char *name, double value, void *indent)
{
  cli_print("%s%s: %.10g", (const char *)indent, name, value);
}

static void
print_text(const char *path, const MpkmModel *model)
{
  (mpkm_model_get_task(model) == MPKM_TASK_TABLE ? print_classes : print_enrolled)(path, model);
  cli_print("%s", "");
  cli_print("task: %s", cli_task_name(mpkm_model_get_task(model)));
  if (mpkm_model_get_encoder_name(model))
    cli_print("encoder: %s", mpkm_model_get_encoder_name(model));
  mpkm_model_describe(model, NULL, print_setting, "");
  for (size_t i = 0; i < mpkm_model_get_label_count(model); i++) {
    const char *label = mpkm_model_get_label(model, i);
    cli_print("label: %s", label);
    mpkm_model_describe(model, label, print_setting, "  ");
  }
}

static void
add_setting(const char *name, double value, void *object)
{
  if (ABS(value) <= G_MAXUINT32 && value == (double)(gint64)value)
    json_object_set_int_member(object, name, (gint64)value);
  else
    json_object_set_double_member(object, name, value);
}

static void
print_json(const char *path, const MpkmModel *model)
{
  g_autoptr(JsonObject) root = json_object_new();
  JsonArray *labels = json_array_new();
  JsonObject *label_settings = json_object_new();

  cli_json_set_text(root, "file", path);
  json_object_set_string_member(root, "task", cli_task_name(mpkm_model_get_task(model)));
  json_object_set_array_member(root, "labels", labels);
  if (mpkm_model_get_encoder_name(model))
    cli_json_set_text(root, "encoder", mpkm_model_get_encoder_name(model));
  mpkm_model_describe(model, NULL, add_setting, root);
  json_object_set_boolean_member(root, "outdated", is_outdated(model));
  double recommended = recommended_speech(model);
  if (recommended > 0)
    add_setting("recommended_speech", recommended, root);
  json_object_set_object_member(root, "label_settings", label_settings);

  for (size_t i = 0; i < mpkm_model_get_label_count(model); i++) {
    const char *label = mpkm_model_get_label(model, i);
    JsonObject *settings = json_object_new();
    mpkm_model_describe(model, label, add_setting, settings);
    if (recommended > 0)
      json_object_set_boolean_member(settings, "enough",
                                     is_enough(media_label_speech(model, label), recommended));
    json_array_add_string_element(labels, label);
    json_object_set_object_member(label_settings, label, settings);
  }
  cli_json_print(root);
}

int
command_info(int argc, char **argv)
{
  gboolean json = FALSE;
  const GOptionEntry options[] = {
      {"json", 0, 0, G_OPTION_ARG_NONE, &json, "Print one JSON object", NULL},
      G_OPTION_ENTRY_NULL,
  };
  const CliSyntax syntax = {
      .operands = "MODEL",
      .summary = "Says who is in a model and whether each gave enough speech, then its settings.",
      .min_operands = 1,
      .max_operands = 1,
      .options = options,
  };
  g_auto(GStrv) operands = cli_parse(&syntax, argc, argv);
  g_autoptr(MpkmModel) model = operands ? cli_load_model(operands[0]) : NULL;
  if (!model)
    return CLI_ERROR;

  if (json)
    print_json(operands[0], model);
  else
    print_text(operands[0], model);
  return CLI_OK;
}
