/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkm info: what a model holds. */
#include "tools/cli.h"
#include "tools/commands.h"
#include "tools/json.h"

static void
print_setting(const char *name, double value, void *indent)
{
  cli_print("%s%s: %.10g", (const char *)indent, name, value);
}

static void
print_text(const MpkmModel *model)
{
  cli_print("task: %s", cli_task_name(mpkm_model_get_task(model)));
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
  mpkm_model_describe(model, NULL, add_setting, root);
  json_object_set_object_member(root, "label_settings", label_settings);

  for (size_t i = 0; i < mpkm_model_get_label_count(model); i++) {
    const char *label = mpkm_model_get_label(model, i);
    JsonObject *settings = json_object_new();
    mpkm_model_describe(model, label, add_setting, settings);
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
      .summary = "Prints a model's task, labels and settings.",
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
    print_text(model);
  return CLI_OK;
}
