/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkm remove, undo, rename and merge: the edits of a model that need no clips. */
#include "media/cleanup.h"
#include "media/destination.h"
#include "tools/cli.h"
#include "tools/commands.h"

int
command_remove(int argc, char **argv)
{
  const CliSyntax syntax = {
      .operands = "MODEL LABEL",
      .summary = "Takes a label out of a model. The last label cannot be removed.",
      .min_operands = 2,
      .max_operands = 2,
  };
  g_auto(GStrv) operands = cli_parse(&syntax, argc, argv);
  if (!operands)
    return CLI_ERROR;

  MpkmError error;
  if (!mpkm_model_remove(operands[0], operands[1], &error))
    return cli_error("%s", error.message);
  return CLI_OK;
}

/* Returns NULL once it has said what is wrong. */
static MpkmStore *
open_existing(const char *path)
{
  MpkmError error;
  g_autoptr(MpkmStore) store = mpkm_store_open(path, &error);
  g_autoptr(MpkmModel) model = store ? mpkm_store_ref_model(store) : NULL;
  if (model)
    return g_steal_pointer(&store);
  if (store)
    cli_error("%s: there is no such model", path);
  else
    cli_error("%s", error.message);
  return NULL;
}

static void
report_undoing(const MpkmModel *before, const MpkmModel *after)
{
  for (size_t i = 0; i < mpkm_model_get_label_count(before); i++) {
    const char *label = mpkm_model_get_label(before, i);
    double speech = media_label_speech(before, label) - media_label_speech(after, label);
    if (!after || mpkm_model_find_label(after, label) < 0)
      cli_note("Removed %s, whom that step had added.", label);
    else if (speech > 0)
      cli_note("Took %.1f s of speech back from %s.", speech, label);
  }
}

int
command_undo(int argc, char **argv)
{
  const CliSyntax syntax = {
      .operands = "MODEL [LABEL]",
      .summary = "Takes back the label's last update or lesson, or the last one in the model.\n"
                 "A voice keeps one such step.",
      .min_operands = 1,
      .max_operands = 2,
  };
  g_auto(GStrv) operands = cli_parse(&syntax, argc, argv);
  g_autoptr(MpkmStore) store = operands ? open_existing(operands[0]) : NULL;
  if (!store)
    return CLI_ERROR;

  MpkmError error;
  g_autoptr(MpkmModel) before = mpkm_store_ref_model(store);
  if (!mpkm_store_undo(store, operands[1], &error))
    return cli_error("%s", error.message);
  g_autoptr(MpkmModel) after = mpkm_store_ref_model(store);
  report_undoing(before, after);
  return CLI_OK;
}

int
command_rename(int argc, char **argv)
{
  const CliSyntax syntax = {
      .operands = "MODEL OLD NEW",
      .summary = "Gives a label another name.",
      .min_operands = 3,
      .max_operands = 3,
  };
  g_auto(GStrv) operands = cli_parse(&syntax, argc, argv);
  g_autoptr(MpkmStore) store = operands ? open_existing(operands[0]) : NULL;
  if (!store)
    return CLI_ERROR;

  MpkmError error;
  if (!mpkm_store_rename(store, operands[1], operands[2], &error))
    return cli_error("%s", error.message);
  return CLI_OK;
}

int
command_merge(int argc, char **argv)
{
  g_autofree char *output = NULL;
  g_auto(GStrv) labels = NULL;
  gboolean replace = FALSE;
  const GOptionEntry options[] = {
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &output, "The model to add to, or to make",
       "MODEL"},
      {"label", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &labels, "Copy only this label; may be repeated",
       "NAME"},
      {"replace", 0, 0, G_OPTION_ARG_NONE, &replace, "Of two voices with one name, keep the later",
       NULL},
      G_OPTION_ENTRY_NULL,
  };
  const CliSyntax syntax = {
      .operands = "-o MODEL SOURCE...",
      .summary = "Copies labels from other models into one, which keeps those that it has.",
      .min_operands = 1,
      .max_operands = CLI_ANY_NUMBER,
      .options = options,
  };
  g_auto(GStrv) operands = cli_parse(&syntax, argc, argv);
  if (!operands)
    return CLI_ERROR;
  if (!output)
    return cli_usage_error("name the model file with -o MODEL");

  g_autoptr(GPtrArray) sources = g_ptr_array_new_with_free_func((GDestroyNotify)mpkm_model_unref);
  for (char **path = operands; *path; path++) {
    MpkmModel *source = cli_load_model(*path);
    if (!source)
      return CLI_ERROR;
    g_ptr_array_add(sources, source);
  }
  MpkmError error;
  g_autoptr(MpkmStore) store = mpkm_store_open(output, &error);
  if (!store || !mpkm_store_merge(store, (MpkmModel *const *)sources->pdata, sources->len,
                                  (const char *const *)labels, replace, &error))
    return cli_error("%s", error.message);
  return CLI_OK;
}
