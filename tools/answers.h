/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Counts whom a model took each person for. */
#ifndef MPKM_TOOLS_ANSWERS_H
#define MPKM_TOOLS_ANSWERS_H

#include "tools/json.h"
#include "tools/panel.h"

typedef struct Answers Answers;

/* The panel and every label outlive the result. */
Answers *answers_new(const Panel *panel);
void answers_free(Answers *answers);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Answers, answers_free)

/* The answer is a label's index in the panel, or -1 for nobody, which is right for a guest. */
void answers_add(Answers *answers, const char *speaker, int answer);

void answers_print(const Answers *answers);
void answers_to_json(const Answers *answers, JsonObject *line);

#endif
