/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Saving, appending and removing: what they do to labels, modes and links. */
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "mpkm/core/model.h"
#include "tests/store/files.h"

#define ACCESS_LIST "system.posix_acl_access"
#define DEFAULT_LIST "system.posix_acl_default"

/* user::rw- user:1234:r-- group::--- mask::r-- other::---, as the kernel takes it. */
static const char list[] = "\2\0\0\0"
                           "\1\0\6\0\xff\xff\xff\xff"
                           "\2\0\4\0\xd2\4\0\0"
                           "\4\0\0\0\xff\xff\xff\xff"
                           "\x10\0\4\0\xff\xff\xff\xff"
                           "\x20\0\0\0\xff\xff\xff\xff";
#define LIST_SIZE (sizeof list - 1)

static struct stat
status_of(const char *path)
{
  struct stat status;
  ck_assert_int_eq(lstat(path, &status), 0);
  return status;
}

static void
store(StoreFunc func, const char *label, const char *path)
{
  MpkmError error;
  ck_assert_msg(store_label(func, label, path, &error), "%s", error.message);
}

START_TEST(appending_adds_and_replaces_labels)
{
  store(mpkm_model_append, "a", MODEL);
  store(mpkm_model_append, "b", MODEL);
  assert_labels(MODEL, "a b");
  store(mpkm_model_append, "a", MODEL);
  assert_labels(MODEL, "b a");
  store(mpkm_model_save, "c", MODEL);
  assert_labels(MODEL, "c");
  ck_assert_int_eq(count_files(), 1);
}
END_TEST

START_TEST(removing_leaves_the_others_as_they_were)
{
  MpkmModel *before = test_audio_model(MPKM_TASK_SPEAKER, (const char *[]){"a", "b", "c", NULL});
  ck_assert(mpkm_model_save(before, MODEL, NULL) && mpkm_model_remove(MODEL, "b", NULL));
  assert_labels(MODEL, "a c");

  MpkmModel *after = mpkm_model_load(MODEL, NULL);
  for (uint32_t m = 0; m < before->machine_count; m++) {
    for (uint32_t label = 0; label < 2; label++) {
      const MpkmHead *old = mpkm_machine_find_head(&before->machines[m], 2 * label);
      const MpkmHead *kept = mpkm_machine_find_head(&after->machines[m], label);
      ck_assert_mem_eq(kept->own, old->own, (size_t)old->own_count * after->machines[m].features);
    }
  }
  mpkm_model_unref(before);
  mpkm_model_unref(after);
}
END_TEST

START_TEST(refused_edits_change_nothing)
{
  MpkmError error;
  ck_assert(!mpkm_model_remove(MODEL, "a", &error));
  assert_error(&error, MPKM_ERROR_NOT_FOUND, MODEL ": cannot open it");
  store(mpkm_model_save, "a", MODEL);
  ck_assert(!mpkm_model_remove(MODEL, "b", &error));
  assert_error(&error, MPKM_ERROR_NOT_FOUND, "no label \"b\"");
  ck_assert(!mpkm_model_remove(MODEL, "a", &error));
  assert_error(&error, MPKM_ERROR_ARGUMENT, "only label");

  MpkmModel *sound = test_audio_model(MPKM_TASK_SOUND, (const char *[]){"dog", NULL});
  ck_assert(!mpkm_model_append(sound, MODEL, &error));
  assert_error(&error, MPKM_ERROR_ARGUMENT, "another task");
  mpkm_model_unref(sound);

  MpkmModel *other = test_audio_model(MPKM_TASK_SPEAKER, (const char *[]){"b", NULL});
  other->machines[1].shared[0] ^= 1;
  ck_assert(!mpkm_model_append(other, MODEL, &error));
  assert_error(&error, MPKM_ERROR_ARGUMENT, "other settings");
  mpkm_model_unref(other);
  assert_labels(MODEL, "a");
}
END_TEST

START_TEST(the_classes_of_a_table_stay_together)
{
  MpkmError error;
  MpkmModel *table = test_table_model(3, 12);
  ck_assert(mpkm_model_save(table, MODEL, NULL));
  ck_assert(!mpkm_model_append(table, MODEL, NULL) && !mpkm_model_remove(MODEL, "1", &error));
  assert_error(&error, MPKM_ERROR_ARGUMENT, "fit the model again");
  assert_labels(MODEL, "0 1 2");
  mpkm_model_unref(table);
}
END_TEST

START_TEST(bad_places_are_named)
{
  MpkmError error;
  ck_assert(mkdir("folder", 0700) == 0 && mkfifo("pipe", 0600) == 0);
  ck_assert(!store_label(mpkm_model_save, "a", "folder", &error));
  assert_error(&error, MPKM_ERROR_WRITE, "folder: it is a folder");
  ck_assert(!store_label(mpkm_model_save, "a", "pipe", &error));
  assert_error(&error, MPKM_ERROR_WRITE, "pipe: it is not a regular file");
  ck_assert(!store_label(mpkm_model_save, "a", "missing/model", &error));
  assert_error(&error, MPKM_ERROR_WRITE, "missing/model: cannot open its folder");

  write_file("notes", "some notes", 10);
  ck_assert(!store_label(mpkm_model_append, "a", "notes", &error));
  assert_error(&error, MPKM_ERROR_FORMAT, "notes: not an mpkm model");
  ck_assert_int_eq(status_of("notes").st_size, 10);
  ck_assert_int_eq(count_files(), 3);
}
END_TEST

START_TEST(a_new_file_is_private_and_an_old_one_keeps_its_mode)
{
  umask(0);
  store(mpkm_model_save, "a", MODEL);
  ck_assert_uint_eq(status_of(MODEL).st_mode & 07777, 0600);
  store(mpkm_model_append, "a", "appended");
  ck_assert_uint_eq(status_of("appended").st_mode & 07777, 0600);

  umask(077);
  ck_assert_int_eq(chmod(MODEL, 0664), 0);
  store(mpkm_model_save, "a", MODEL);
  store(mpkm_model_append, "b", MODEL);
  ck_assert(mpkm_model_remove(MODEL, "a", NULL));
  ck_assert_uint_eq(status_of(MODEL).st_mode & 07777, 0664);
}
END_TEST

START_TEST(root_leaves_a_file_to_its_owner)
{
  store(mpkm_model_save, "a", MODEL);
  ck_assert_int_eq(chown(MODEL, 1234, 5678), 0);
  store(mpkm_model_append, "b", MODEL);
  ck_assert(status_of(MODEL).st_uid == 1234 && status_of(MODEL).st_gid == 5678);
}
END_TEST

START_TEST(an_access_list_is_neither_lost_nor_gained)
{
  char found[2 * LIST_SIZE];
  store(mpkm_model_save, "a", MODEL);
  ck_assert_int_eq(setxattr(MODEL, ACCESS_LIST, list, LIST_SIZE, 0), 0);
  store(mpkm_model_append, "b", MODEL);
  ck_assert_int_eq(getxattr(MODEL, ACCESS_LIST, found, sizeof found), LIST_SIZE);
  ck_assert_mem_eq(found, list, LIST_SIZE);

  ck_assert_int_eq(removexattr(MODEL, ACCESS_LIST), 0);
  ck_assert_int_eq(setxattr(".", DEFAULT_LIST, list, LIST_SIZE, 0), 0);
  store(mpkm_model_append, "c", MODEL);
  ck_assert(getxattr(MODEL, ACCESS_LIST, found, sizeof found) < 0 && errno == ENODATA);
}
END_TEST

START_TEST(links_stay_links)
{
  /* Each link starts from its own folder, and at first the last leads to nothing. */
  ck_assert(mkdir("links", 0700) == 0 && mkdir("models", 0700) == 0);
  ck_assert(symlink("links/second", "first") == 0 && symlink("../models/me", "links/second") == 0);
  store(mpkm_model_save, "a", "first");
  store(mpkm_model_append, "b", "first");
  store(mpkm_model_append, "c", "links/second");
  ck_assert(mpkm_model_remove("first", "a", NULL));
  ck_assert(S_ISLNK(status_of("first").st_mode) && S_ISLNK(status_of("links/second").st_mode));
  assert_labels("models/me", "b c");

  MpkmError error;
  ck_assert_int_eq(symlink("loop", "loop"), 0);
  ck_assert(!store_label(mpkm_model_save, "a", "loop", &error));
  assert_error(&error, MPKM_ERROR_WRITE, strerror(ELOOP));
  ck_assert(S_ISLNK(status_of("loop").st_mode));
}
END_TEST

START_TEST(a_name_can_be_as_long_as_the_system_allows)
{
  char name[256] = "";
  memset(name, 'm', sizeof name - 1);
  store(mpkm_model_save, "a", name);
  assert_labels(name, "a");
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("save");
  TCase *tcase = store_case(suite, "save");
  tcase_add_test(tcase, appending_adds_and_replaces_labels);
  tcase_add_test(tcase, removing_leaves_the_others_as_they_were);
  tcase_add_test(tcase, refused_edits_change_nothing);
  tcase_add_test(tcase, the_classes_of_a_table_stay_together);
  tcase_add_test(tcase, bad_places_are_named);
  tcase_add_test(tcase, a_new_file_is_private_and_an_old_one_keeps_its_mode);
  tcase_add_test(tcase, links_stay_links);
  tcase_add_test(tcase, a_name_can_be_as_long_as_the_system_allows);

  const char *probe = test_scratch_folder();
  if (setxattr(probe, DEFAULT_LIST, list, LIST_SIZE, 0) == 0)
    tcase_add_test(tcase, an_access_list_is_neither_lost_nor_gained);
  else
    test_skip("an_access_list_is_neither_lost_nor_gained", "needs a file system that has them");
  if (geteuid() == 0 && chown(probe, 1234, 5678) == 0)
    tcase_add_test(tcase, root_leaves_a_file_to_its_owner);
  else
    test_skip("root_leaves_a_file_to_its_owner", "needs root");
  return suite;
}
