/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The subcommands. Each gets its own name as argv[0], and returns the exit status. */
#ifndef MPKM_TOOLS_COMMANDS_H
#define MPKM_TOOLS_COMMANDS_H

int command_enroll(int argc, char **argv);
int command_eval(int argc, char **argv);
int command_features(int argc, char **argv);
int command_fit(int argc, char **argv);
int command_info(int argc, char **argv);
int command_listen(int argc, char **argv);
int command_merge(int argc, char **argv);
int command_microphones(int argc, char **argv);
int command_predict(int argc, char **argv);
int command_remove(int argc, char **argv);
int command_rename(int argc, char **argv);
int command_undo(int argc, char **argv);
int command_verify(int argc, char **argv);

#endif
