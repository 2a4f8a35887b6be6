/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* GLib abandons its first table of quarks on purpose when a large GStreamer registry outgrows it.
 * A suppression would hide every leak from g_malloc(), since LeakSanitizer cannot unwind further,
 * so every program that starts GStreamer links this under AddressSanitizer, as leak_checker_libs,
 * to keep that one block reachable. */
#include <stddef.h>

#define QUARK_TABLE_BYTES (2048 * sizeof(char *))

static const volatile void *volatile first_table;

/* The sanitizer calls this by its reserved name. */
void keep_quark_table(const volatile void *block, size_t size) __asm__("__sanitizer_malloc_hook");

__attribute__((visibility("default"))) void
keep_quark_table(const volatile void *block, size_t size)
{
  if (size == QUARK_TABLE_BYTES && !first_table)
    first_table = block;
}
