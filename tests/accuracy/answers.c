/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The library's answers for scores that were measured before, so that hundreds of families can be
 * judged on one hearing of each clip. A voice's own score is the same in any family.
 *
 *   answers VOICES GUESTS [fused]
 *
 * Standard input has doubles: for each clip its seconds of speech, and then each voice's score.
 * Standard output gets two for each: the voice that is named or -1, and the probability. */
#include <mpkm/voice.h>
#include <stdio.h>
#include <stdlib.h>

#include "mpkm/voice/embedding/answer_weights.h"
#include "mpkm/voice/stream/method.h"

int
main(int argc, char **argv)
{
  size_t voices = argc >= 3 ? strtoul(argv[1], NULL, 10) : 0;
  MpkmVoiceSetup setup;
  if (!mpkm_voice_setup_init(&setup, mpkm_method_for_task(MPKM_TASK_SPEAKER), NULL) ||
      voices == 0 || voices > MPKM_MAX_LABELS) {
    fputs("usage: answers VOICES GUESTS [fused]\n", stderr);
    return EXIT_FAILURE;
  }
  const MpkmRule rule = {.weights = argc > 3 ? &mpkm_fused_answer_weights : setup.answer_weights,
                         .rivals = setup.rivals,
                         .voices = voices,
                         .count = voices,
                         .guests = strtod(argv[2], NULL)};
  for (double clip[1 + MPKM_MAX_LABELS]; fread(clip, sizeof *clip, 1 + voices, stdin) > voices;) {
    MpkmAnswer answer = mpkm_find_answer(&rule, clip + 1, clip[0]);
    bool enough = clip[0] * MPKM_SAMPLE_RATE + 0.5 >= setup.settings.score.least_speech;
    int label = answer.passes && (enough || rule.guests == 0) ? (int)answer.closest : -1;
    const double result[] = {label, mpkm_probability(&rule, clip + 1, clip[0], label)};
    fwrite(result, sizeof result, 1, stdout);
  }
  return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
