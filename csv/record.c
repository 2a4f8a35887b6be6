/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "csv/record.h"

#include <csv.h>
#include <string.h>

#define NO_BREAK_SPACE "\xc2\xa0"

struct MpkmRecord {
  struct csv_parser parser;
  GString *text;  /* the cells, each ended by a NUL */
  GArray *starts; /* guint: where each begins */
  guint filled;
  gboolean complete;
};

MpkmRecord *
mpkm_record_new(char separator)
{
  MpkmRecord *record = g_new0(MpkmRecord, 1);
  csv_init(&record->parser, CSV_REPALL_NL);
  csv_set_delim(&record->parser, (unsigned char)separator);
  csv_set_realloc_func(&record->parser, g_realloc);
  csv_set_free_func(&record->parser, g_free);
  csv_set_blk_size(&record->parser, 4096);
  record->text = g_string_new(NULL);
  record->starts = g_array_new(FALSE, FALSE, sizeof(guint));
  return record;
}

void
mpkm_record_free(MpkmRecord *record)
{
  csv_free(&record->parser);
  g_string_free(record->text, TRUE);
  g_array_unref(record->starts);
  g_free(record);
}

/* The bytes of the white space that begins at text, or that ends there when looking back. */
static size_t
space_size(const char *text, size_t room, gboolean back)
{
  if (room >= 1 && g_ascii_isspace(back ? text[-1] : text[0]))
    return 1;
  return room >= 2 && memcmp(back ? text - 2 : text, NO_BREAK_SPACE, 2) == 0 ? 2 : 0;
}

static void
end_cell(void *bytes, size_t size, void *data)
{
  MpkmRecord *record = data;
  const char *text = size ? bytes : "";
  for (size_t space; (space = space_size(text, size, FALSE)); size -= space)
    text += space;
  for (size_t space; (space = space_size(text + size, size, TRUE));)
    size -= space;
  /* Columns aligned with spaces have runs of them. */
  if (size == 0 && csv_get_delim(&record->parser) == ' ')
    return;

  guint start = (guint)record->text->len;
  g_array_append_val(record->starts, start);
  g_string_append_len(record->text, text, (gssize)size);
  g_string_append_c(record->text, '\0');
  if (size)
    record->filled = record->starts->len;
}

static void
end_record(G_GNUC_UNUSED int terminator, void *data)
{
  ((MpkmRecord *)data)->complete = TRUE;
}

gboolean
mpkm_record_add_line(MpkmRecord *record, const char *line)
{
  if (record->complete) {
    g_string_truncate(record->text, 0);
    g_array_set_size(record->starts, 0);
    record->filled = 0;
    record->complete = FALSE;
  }
  /* These cannot fail: the parser is not strict, and g_realloc() never returns NULL. */
  csv_parse(&record->parser, line, strlen(line), end_cell, end_record, record);
  csv_parse(&record->parser, "\n", 1, end_cell, end_record, record);
  return record->complete;
}

guint
mpkm_record_count(const MpkmRecord *record)
{
  return record->starts->len;
}

guint
mpkm_record_filled(const MpkmRecord *record)
{
  return record->filled;
}

const char *
mpkm_record_cell(const MpkmRecord *record, guint index)
{
  if (index >= record->starts->len)
    return "";
  return record->text->str + g_array_index(record->starts, guint, index);
}
