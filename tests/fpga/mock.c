/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tests/fpga/mock.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/runner.h"

static void
write_attribute(const char *path, size_t value)
{
  FILE *file = fopen(path, "w");
  ck_assert_ptr_nonnull(file);
  fprintf(file, "0x%016zx\n", value);
  ck_assert_int_eq(fclose(file), 0);
}

volatile uint32_t *
mock_uio_create(size_t size, size_t offset)
{
  static const char *const folders[] = {"class", "class/uio7", "class/uio7/maps",
                                        "class/uio7/maps/map0"};
  ck_assert_int_eq(chdir(test_scratch_folder()), 0);
  for (size_t i = 0; i < sizeof folders / sizeof *folders; i++)
    ck_assert_int_eq(mkdir(folders[i], 0700), 0);
  write_attribute("class/uio7/maps/map0/size", size);
  write_attribute("class/uio7/maps/map0/offset", offset);
  ck_assert_int_eq(symlink("uio7", "core"), 0);

  int fd = open("uio7", O_RDWR | O_CREAT, 0600);
  ck_assert_int_eq(ftruncate(fd, (off_t)(offset + size)), 0);
  void *map = mmap(NULL, offset + size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  ck_assert_ptr_ne(map, MAP_FAILED);
  close(fd);
  return (volatile uint32_t *)map + offset / sizeof(uint32_t);
}

MpkmBackend *
mock_uio_open(MpkmError *error)
{
  MpkmLink *link = mpkm_link_open("core", "class", error);
  return link ? mpkm_fpga_new(link, "core", error) : NULL;
}
