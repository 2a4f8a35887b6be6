/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Valid models of a few kilobytes, made in milliseconds, for tests of the file and not of scores.
 */
#ifndef MPKM_TESTS_MODELS_H
#define MPKM_TESTS_MODELS_H

#include <mpkm/mpkm.h>

/* In format 1. labels ends with NULL. Models of one task can be appended to each other. */
MpkmModel *test_audio_model(MpkmTask task, const char *const *labels);
/* Of speakers, of whom the first lacks the wide band. */
MpkmModel *test_format2_model(const char *const *labels);

/* In format 3, with test_encoder(), and the last label hidden. */
MpkmModel *test_encoder_model(const char *const *labels);
/* Its embedding is a few of the samples. It lasts as long as the process. */
MpkmEncoder *test_encoder(void);

/* Of two columns, and the classes "0", "1" and so on. */
MpkmModel *test_table_model(unsigned classes, unsigned width);

/* Gives edited bytes the size and checksum that fit them, if they are long enough to have both. */
void test_seal(uint8_t *bytes, size_t size);

#define TEST_VERSION_OFFSET 8

#endif
