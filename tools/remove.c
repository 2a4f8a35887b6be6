/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkm remove: takes a label out of a model. */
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
