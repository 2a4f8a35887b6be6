/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkm microphones: lists what --source can choose. */
#include "tools/cli.h"
#include "tools/commands.h"
#include "tools/devices.h"
#include "tools/json.h"

static void
print_json(const Device *device)
{
  g_autoptr(JsonObject) line = json_object_new();
  cli_json_set_text(line, "name", device->name);
  cli_json_set_text(line, "description", device->description);
  json_object_set_boolean_member(line, "default", device->is_default);
  json_object_set_boolean_member(line, "monitor", device->is_monitor);
  cli_json_print(line);
}

static void
print_text(const Device *device)
{
  cli_print("%s", device->name);
  cli_print("    %s%s%s", device->description, device->is_monitor ? " (hears what is played)" : "",
            device->is_default ? " (default)" : "");
}

int
command_microphones(int argc, char **argv)
{
  gboolean json = FALSE;
  const GOptionEntry options[] = {
      {"json", 0, 0, G_OPTION_ARG_NONE, &json, "Print a JSON object for each", NULL},
      G_OPTION_ENTRY_NULL,
  };
  const CliSyntax syntax = {
      .operands = "",
      .summary = "Lists the microphones, each with the name that --source takes.",
      .options = options,
  };
  g_auto(GStrv) operands = cli_parse(&syntax, argc, argv);
  if (!operands)
    return CLI_ERROR;
  g_autoptr(GError) error = NULL;
  if (!gst_init_check(NULL, NULL, &error))
    return cli_error("%s", error->message);

  g_autoptr(GPtrArray) devices = devices_list();
  if (devices->len == 0)
    return cli_error("microphone: " DEVICES_NONE_FOUND);
  for (guint i = 0; i < devices->len; i++)
    (json ? print_json : print_text)(devices->pdata[i]);
  return CLI_OK;
}
