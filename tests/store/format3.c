/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What format 3 adds to a file: sections that are kept or refused, and hidden labels. */
#include <stdio.h>
#include <string.h>

#include "mpkm/core/model.h"
#include "tests/store/files.h"

#define LABELS(...) ((const char *[]){__VA_ARGS__, NULL})

/* Each label has a section that holds its name. */
static MpkmModel *
new_model(const char *const *labels)
{
  MpkmModel *model = test_format2_model(labels);
  model->format = 3;
  for (uint32_t i = 0; labels[i]; i++)
    ck_assert(
        mpkm_sections_add(&model->sections, "name", i, labels[i], strlen(labels[i]) + 1, NULL));
  return model;
}

static void
store(StoreFunc func, MpkmModel *model)
{
  MpkmError error = {0};
  ck_assert_msg(func(model, MODEL, &error), "%s", error.message);
  mpkm_model_unref(model);
}

/* The labels in the file's order, with a hidden one in brackets. */
static void
assert_voices(const char *expected, uint32_t other_sections)
{
  MpkmModel *model = mpkm_model_load(MODEL, NULL);
  ck_assert_ptr_nonnull(model);
  char found[64] = "";
  for (uint32_t i = 0; i < model->label_count; i++) {
    const MpkmSection *name = mpkm_sections_find(&model->sections, "name", i);
    ck_assert_str_eq((const char *)name->bytes, model->labels[i]);
    ck_assert_ptr_nonnull(mpkm_machine_find_head(&model->machines[2], i));
    bool hidden = mpkm_model_find_label(model, model->labels[i]) < 0;
    ck_assert(hidden == !mpkm_model_get_label(model, i));
    snprintf(found + strlen(found), sizeof found - strlen(found), hidden ? "(%s)" : "%s",
             model->labels[i]);
  }
  ck_assert_str_eq(found, expected);
  ck_assert_uint_eq(model->sections.count, model->label_count + other_sections);
  mpkm_model_unref(model);
}

START_TEST(unknown_sections_go_where_their_owner_goes)
{
  MpkmModel *model = new_model(LABELS("a", "b", "c"));
  ck_assert(mpkm_sections_add(&model->sections, "xY42", MPKM_WHOLE_MODEL, NULL, 0, NULL));
  store(mpkm_model_save, model);
  assert_voices("abc", 1);
  store(mpkm_model_append, new_model(LABELS("d", "a")));
  assert_voices("bcda", 1);
  ck_assert(mpkm_model_remove(MODEL, "c", NULL));
  assert_voices("bda", 1);
}
END_TEST

START_TEST(a_section_that_must_be_known_is_refused_by_name)
{
  MpkmModel *model = new_model(LABELS("a", "b"));
  ck_assert(mpkm_sections_add(&model->sections, "Next", 0, "x", 1, NULL));
  store(mpkm_model_save, model);
  MpkmError error;
  ck_assert(!mpkm_model_remove(MODEL, "a", &error));
  assert_error(&error, MPKM_ERROR_FORMAT,
               MODEL
               ": the model has a section \"Next\" that this mpkm does not know: update mpkm");
}
END_TEST

START_TEST(a_faulty_section_is_damage)
{
  static const struct {
    const char *tag;
    uint32_t owner;
    size_t size;
  } faults[] = {{"name", 2, 0},
                {"na\ne", 0, 0},
                {"1abc", 0, 0},
                {"HIDE", 0, 0},
                {"HIDE", 1, 1},
                {"HIDE", MPKM_WHOLE_MODEL, 0},
                {"ENCO", MPKM_WHOLE_MODEL, 3},
                {"ENCO", 0, 3},
                {"EMBD", 0, 3}};
  for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
    MpkmModel *model = new_model(LABELS("a", "b"));
    ck_assert(mpkm_sections_add(&model->sections, faults[i].tag, faults[i].owner, "abc",
                                faults[i].size, NULL));
    store(mpkm_model_save, model);
    MpkmError error;
    ck_assert_msg(!mpkm_model_load(MODEL, &error), "fault %zu", i);
    assert_error(&error, MPKM_ERROR_FORMAT, "the model is damaged");
  }
}
END_TEST

START_TEST(hidden_labels_stay_last_and_yield_to_named_ones)
{
  MpkmModel *model = new_model(LABELS("a", "b", "c"));
  mpkm_model_hide_label(model, 0);
  mpkm_model_hide_label(model, 1);
  store(mpkm_model_save, model);
  assert_voices("b(a)(c)", 0);
  MpkmError error;
  ck_assert(!mpkm_model_remove(MODEL, "b", &error));
  assert_error(&error, MPKM_ERROR_ARGUMENT, "its only label");

  model = new_model(LABELS("a", "b", "d"));
  mpkm_model_hide_label(model, 2);
  mpkm_model_hide_label(model, 1);
  store(mpkm_model_append, model);
  assert_voices("ba(c)(d)", 0);
  ck_assert(mpkm_model_remove(MODEL, "c", NULL));
  assert_voices("ba(d)", 0);
}
END_TEST

START_TEST(a_file_keeps_its_format_when_voices_of_the_other_join)
{
  MpkmModel *models[] = {test_format2_model(LABELS("a")), new_model(LABELS("b", "c"))};
  mpkm_model_hide_label(models[1], 1);
  store(mpkm_model_save, models[_i]);
  store(mpkm_model_append, models[!_i]);
  assert_labels(MODEL, _i ? "b a" : "a b");
  MpkmModel *model = mpkm_model_load(MODEL, NULL);
  ck_assert_uint_eq(mpkm_model_get_format(model), 2 + _i);
  ck_assert_uint_eq(model->hidden_count, _i);
  mpkm_model_unref(model);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("format3");
  TCase *tcase = store_case(suite, "format 3");
  tcase_add_test(tcase, unknown_sections_go_where_their_owner_goes);
  tcase_add_test(tcase, a_section_that_must_be_known_is_refused_by_name);
  tcase_add_test(tcase, a_faulty_section_is_damage);
  tcase_add_test(tcase, hidden_labels_stay_last_and_yield_to_named_ones);
  tcase_add_loop_test(tcase, a_file_keeps_its_format_when_voices_of_the_other_join, 0, 2);
  return suite;
}
