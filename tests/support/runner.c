/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tests/support/runner.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define HANG_SECONDS 600

static int reported;
static char scratch_root[PATH_MAX / 2];

TCase *
test_case(Suite *suite, const char *name)
{
  TCase *tcase = tcase_create(name);
  tcase_set_timeout(tcase, HANG_SECONDS);
  suite_add_tcase(suite, tcase);
  return tcase;
}

void
test_skip(const char *name, const char *reason)
{
  printf("ok %d - %s # SKIP %s\n", ++reported, name, reason);
  fflush(stdout);
}

const char *
test_data_folder(void)
{
  const char *folder = getenv("MPKM_TEST_DATA");
  return folder && access(folder, R_OK) == 0 ? folder : NULL;
}

const char *
test_scratch_folder(void)
{
  /* Each test runs in a process of its own. */
  static char folder[PATH_MAX];
  snprintf(folder, sizeof folder, "%s/%d", scratch_root, (int)getpid());
  mkdir(folder, 0700);
  return folder;
}

static int
remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
  (void)status;
  (void)type;
  (void)walk;
  return remove(path);
}

static void
report(TestResult *result)
{
  int passed = tr_rtype(result) == CK_PASS;
  const char *file = tr_lfile(result) ? tr_lfile(result) : "?";
  printf("%s %d - %s (%s:%d)\n", passed ? "ok" : "not ok", ++reported, tr_tcname(result), file,
         tr_lno(result));
  if (!passed)
    fprintf(stderr, "%s:%d: %s\n", file, tr_lno(result), tr_msg(result));
}

int
main(int argc, char **argv)
{
#ifdef MPKM_TEST_GST_CHECK
  gst_check_init(&argc, &argv);
#else
  (void)argc;
  (void)argv;
#endif
  const char *temporary = getenv("TMPDIR");
  snprintf(scratch_root, sizeof scratch_root, "%s/mpkm-test-XXXXXX",
           temporary ? temporary : "/tmp");
  if (!mkdtemp(scratch_root)) {
    perror(scratch_root);
    return EXIT_FAILURE;
  }

  SRunner *runner = srunner_create(test_suite());
  srunner_run_all(runner, CK_SILENT);

  TestResult **results = srunner_results(runner);
  for (int i = 0; i < srunner_ntests_run(runner); i++)
    report(results[i]);
  if (reported == 0)
    printf("not ok %d - the suite ran no test\n", ++reported);
  printf("1..%d\n", reported);

  int failed = srunner_ntests_failed(runner);
  free(results);
  srunner_free(runner);
  nftw(scratch_root, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
  return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
