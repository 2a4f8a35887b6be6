/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What format 2 adds to a file: the built-in tables that it names, its pairs of machines, and the
 * notes of their heads. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "mpkm/voice/sound/background.h"
#include "mpkm/voice/speaker/notes.h"
#include "mpkm/voice/speaker/tables.h"
#include "tests/store/files.h"

static const char *const labels[] = {"a", "b", NULL};

START_TEST(the_tables_end_with_their_checksum)
{
  const MpkmTables *tables = mpkm_tables_built_in(NULL);
  ck_assert_ptr_nonnull(tables);
  ck_assert_uint_eq(tables->checksum,
                    mpkm_crc32(mpkm_format2_tables_bytes, mpkm_format2_tables_size - 4));
}
END_TEST

START_TEST(the_tables_beyond_format_1_fit_2_mib)
{
  ck_assert_uint_le(mpkm_format2_tables_size + mpkm_activity_size + mpkm_sound_background_size,
                    2 << 20);
}
END_TEST

START_TEST(unknown_tables_are_named_and_the_file_is_left_alone)
{
  MpkmModel *model = test_format2_model(labels);
  mpkm_write_u32_at(&model->settings, 0, 0x0badcafe);
  ck_assert(mpkm_model_save(model, MODEL, NULL));
  mpkm_model_unref(model);

  const char *message = MODEL ": the model needs the built-in background 0badcafe, which this "
                              "mpkm lacks: update mpkm";
  MpkmError error;
  model = test_format2_model(labels);
  ck_assert(!mpkm_model_append(model, MODEL, &error));
  assert_error(&error, MPKM_ERROR_FORMAT, message);
  ck_assert(!mpkm_model_remove(MODEL, "a", &error));
  assert_error(&error, MPKM_ERROR_FORMAT, message);
  ck_assert(!mpkm_model_load(MODEL, &error));
  assert_error(&error, MPKM_ERROR_FORMAT, message);
  mpkm_model_unref(model);
}
END_TEST

static void
set_first_note(MpkmHead *head, float value)
{
  memcpy(head->notes, &value, sizeof value);
}

/* Returns false past the last fault. */
static bool
add_fault(MpkmModel *model, int fault)
{
  MpkmMachine *blocks = &model->machines[MPKM_TELEPHONE];
  MpkmMachine *sessions = &model->machines[MPKM_SESSION_MACHINE(MPKM_TELEPHONE)];
  switch (fault) {
  case 0:
    set_first_note(blocks->heads, NAN);
    break;
  case 1:
    set_first_note(blocks->heads, 1e30F);
    break;
  case 2:
    set_first_note(sessions->heads, INFINITY);
    break;
  case 3:
    blocks->heads->notes_size--;
    break;
  case 4:
    sessions->heads->notes_size = 0;
    break;
  case 5:
    sessions->heads->notes_size--;
    break;
  case 6:
    blocks->heads->speech_ms = -1;
    break;
  case 7:
    mpkm_machine_remove_head(sessions, 0);
    break;
  case 8: /* the last band lacks a label */
    mpkm_machine_remove_head(blocks, 0);
    mpkm_machine_remove_head(sessions, 0);
    break;
  case 9: /* the two machines of a band have different labels */
    model->machines[MPKM_WIDE].heads->label = 0;
    break;
  case 10:
    model->machine_count = MPKM_BANDS;
    break;
  case 11:
    blocks->shared_count--;
    break;
  case 12:
    sessions->shared_count--;
    break;
  case 13:
    sessions->features--;
    break;
  case 14:
    sessions->width++;
    break;
  case 15:
    model->built_in &= ~(1U << MPKM_SESSION_MACHINE(MPKM_WIDE));
    break;
  case 16: /* the cap on stored vectors */
    mpkm_write_u32_at(&model->settings, 4, 0);
    break;
  case 17:
    mpkm_write_u32_at(&model->settings, 4, MPKM_BLOCK_VECTORS);
    break;
  case 18:
    model->task = MPKM_TASK_SOUND;
    break;
  default:
    return false;
  }
  return true;
}

START_TEST(a_fault_under_a_right_checksum_is_damage)
{
  for (int fault = 0, faulty = true; faulty; fault++) {
    MpkmModel *model = test_format2_model(labels);
    faulty = add_fault(model, fault);
    size_t size;
    void *bytes = mpkm_model_to_bytes(model, &size, NULL);
    MpkmError error = {0};
    MpkmModel *read = mpkm_model_from_bytes(bytes, size, &error);
    ck_assert_msg((read == NULL) == faulty, "fault %d: %s", fault,
                  read ? "it loads" : error.message);
    if (faulty)
      assert_error(&error, MPKM_ERROR_FORMAT, "the model is damaged: ");
    mpkm_model_unref(read);
    mpkm_model_unref(model);
    free(bytes);
  }
}
END_TEST

START_TEST(labels_come_and_go)
{
  MpkmModel *first = test_format2_model(labels);
  MpkmModel *second = test_format2_model((const char *[]){"b", "c", NULL});
  ck_assert(mpkm_model_append(first, MODEL, NULL) && mpkm_model_append(second, MODEL, NULL));
  assert_labels(MODEL, "a b c");
  ck_assert(mpkm_model_remove(MODEL, "a", NULL));

  MpkmModel *left = mpkm_model_load(MODEL, NULL);
  size_t sizes[2];
  void *bytes[] = {mpkm_model_to_bytes(left, &sizes[0], NULL),
                   mpkm_model_to_bytes(second, &sizes[1], NULL)};
  ck_assert(sizes[0] == sizes[1] && memcmp(bytes[0], bytes[1], sizes[0]) == 0);
  free(bytes[0]);
  free(bytes[1]);
  mpkm_model_unref(left);
  mpkm_model_unref(first);
  mpkm_model_unref(second);
}
END_TEST

START_TEST(stored_voices_of_two_formats_do_not_mix)
{
  MpkmModel *models[] = {test_audio_model(MPKM_TASK_SPEAKER, (const char *[]){"c", NULL}),
                         test_format2_model(labels)};
  MpkmError error;
  ck_assert(mpkm_model_save(models[_i], MODEL, NULL));
  ck_assert(!mpkm_model_append(models[!_i], MODEL, &error));
  assert_error(&error, MPKM_ERROR_ARGUMENT, "enrol them into it from their clips");
  assert_labels(MODEL, _i ? "a b" : "c");
  mpkm_model_unref(models[0]);
  mpkm_model_unref(models[1]);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("format2");
  TCase *tcase = store_case(suite, "format 2");
  tcase_add_test(tcase, the_tables_end_with_their_checksum);
  tcase_add_test(tcase, the_tables_beyond_format_1_fit_2_mib);
  tcase_add_test(tcase, unknown_tables_are_named_and_the_file_is_left_alone);
  tcase_add_test(tcase, a_fault_under_a_right_checksum_is_damage);
  tcase_add_test(tcase, labels_come_and_go);
  tcase_add_loop_test(tcase, stored_voices_of_two_formats_do_not_mix, 0, 2);
  return suite;
}
