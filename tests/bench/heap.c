/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Stands in front of glibc's allocator, so that shared libraries such as KissFFT count too. */
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>

#include "tests/bench/bench.h"

void *glibc_malloc(size_t size) __asm__("__libc_malloc");
void *glibc_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *glibc_realloc(void *memory, size_t size) __asm__("__libc_realloc");
void *glibc_memalign(size_t alignment, size_t size) __asm__("__libc_memalign");
void glibc_free(void *memory) __asm__("__libc_free");

static _Thread_local HeapUse use;

void
heap_reset(void)
{
  use = (HeapUse){0};
}

HeapUse
heap_use(void)
{
  return use;
}

static void *
counted(void *memory)
{
  use.allocations++;
  use.bytes += (int64_t)malloc_usable_size(memory);
  use.peak_bytes = MAX(use.peak_bytes, use.bytes);
  return memory;
}

void *
malloc(size_t size)
{
  return counted(glibc_malloc(size));
}

void *
calloc(size_t nmemb, size_t size)
{
  return counted(glibc_calloc(nmemb, size));
}

void *
realloc(void *ptr, size_t size)
{
  use.bytes -= (int64_t)malloc_usable_size(ptr);
  return counted(glibc_realloc(ptr, size));
}

void *
aligned_alloc(size_t alignment, size_t size)
{
  return counted(glibc_memalign(alignment, size));
}

int
posix_memalign(void **memptr, size_t alignment, size_t size)
{
  *memptr = aligned_alloc(alignment, size);
  return *memptr ? 0 : ENOMEM;
}

void
free(void *ptr)
{
  use.bytes -= (int64_t)malloc_usable_size(ptr);
  glibc_free(ptr);
}
