/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* `./run background` fits and writes this, with background/warnings/. */
#ifndef MPKM_VOICE_AUDIT_WEIGHTS_H
#define MPKM_VOICE_AUDIT_WEIGHTS_H

/* For each band, a weight for each MpkmSplitCue. */
static const float mpkm_split_weights[][7] = {
    {7.717F, -19.793F, 1.076F, 7.766F, -11.795F, -5.946F, 0.490F},
    {5.874F, -12.728F, 1.462F, 3.981F, -13.530F, -5.413F, -0.578F},
    {6.846F, -9.667F, 0.609F, 1.685F, -14.439F, -4.329F, -1.051F},
};

/* For each band, a weight for each MpkmLikenessCue, and one for rivals. */
static const float mpkm_likeness_weights[][4] = {
    {-18.307F, 40.158F, 9.161F, -4.045F},
    {-20.286F, 32.224F, 10.386F, -3.487F},
    {-17.547F, 38.683F, 8.683F, -3.641F},
};

/* For speech that is too slow and too fast, a weight for each cue of pace.h. */
static const float mpkm_pace_weights[][15] = {
    {-6.759F, -6.391F, -3.323F, 0.459F, -3.597F, -3.213F, -3.025F, -2.652F, 0.008F, 0.283F, 0.235F,
     0.186F, -1.374F, 1.836F, 1.005F},
    {-9.606F, -5.258F, 3.114F, -1.858F, -2.357F, 0.334F, -0.411F, 1.871F, 1.127F, -0.967F, -0.709F,
     0.202F, -0.644F, -2.691F, 0.330F},
    {-27.773F, -14.969F, 14.185F, 8.855F, -7.594F, -1.026F, 2.958F, 3.193F, -0.797F, -1.120F,
     -1.836F, 0.055F, -3.945F, -3.213F, -2.648F},
};

/* The score above which a format-1 label has the same voice. */
#define MPKM_FORMAT1_SAME_VOICE (0.130)

/* Nearly every clip of words has at least this share of voiced blocks. */
#define MPKM_LEAST_VOICED_SHARE 0.255

#endif
