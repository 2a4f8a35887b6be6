/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/clips.h"

#include <dirent.h>
#include <fcntl.h>
#include <gst/base/gsttypefindhelper.h>
#include <mpkm/model.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "media/error.h"
#include "media/raw.h"
#include "media/signature.h"

#define SNIFFED_BYTES 16384

/* The folders on the way down, by which a link back to one of them is known. */
typedef struct Ancestor {
  struct stat status;
  const struct Ancestor *parent;
} Ancestor;

GPtrArray *
media_clips_new(void)
{
  return g_ptr_array_new_with_free_func(g_free);
}

void
media_search_clear(MediaSearch *search)
{
  g_clear_pointer(&search->first_skipped, g_free);
  search->skipped = 0;
}

char *
media_search_take_note(MediaSearch *search)
{
  char *note = NULL;
  if (search->skipped > 0) {
    const char *advice = media_raw_needs_format(search->first_skipped)
                             ? "; files without a header need their format, as in --raw s16le:16000"
                             : "";
    note =
        g_strdup_printf(search->skipped == 1 ? "skipped %u file that is not audio: %s%s"
                                             : "skipped %u files that are not audio, such as %s%s",
                        search->skipped, search->first_skipped, advice);
  }
  media_search_clear(search);
  return note;
}

/* A file that may well be audio is the one to name. */
static void
skip(MediaSearch *search, const char *path)
{
  if (search->skipped++ > 0 &&
      (media_raw_needs_format(search->first_skipped) || !media_raw_needs_format(path)))
    return;
  g_free(search->first_skipped);
  search->first_skipped = g_strdup(path);
}

static MpkmClip *
add_clip(GPtrArray *clips, const char *path, const char *label)
{
  gsize path_size = strlen(path) + 1;
  gsize label_size = label ? strlen(label) + 1 : 0;
  MpkmClip *clip = g_malloc0(sizeof *clip + path_size + label_size);
  clip->path = memcpy(clip + 1, path, path_size);
  if (label)
    clip->label = memcpy(clip->path + path_size, label, label_size);
  g_ptr_array_add(clips, clip);
  return clip;
}

static bool
has_audio_extension(const char *path)
{
  static const char *const extensions[] = {
      "3gp",  "aac",  "aif", "aifc", "aiff", "amr",  "au",  "avi", "awb", "caf",
      "flac", "m4a",  "mka", "mkv",  "mov",  "mp2",  "mp3", "mp4", "oga", "ogg",
      "ogv",  "opus", "w64", "wav",  "wave", "webm", "wma", "wv",  NULL};
  g_autofree char *extension = media_get_extension(path);
  return g_strv_contains(extensions, extension) || media_raw_from_name(NULL, path);
}

static bool
has_audio_content(const char *path)
{
  int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
  if (file < 0)
    return false;
  guint8 head[SNIFFED_BYTES];
  gssize size = read(file, head, sizeof head);
  close(file);
  if (size > 0 && media_needs_libsndfile(media_identify(head, size)))
    return true;

  GstTypeFindProbability probability;
  g_autoptr(GstCaps) caps =
      size > 0 ? gst_type_find_helper_for_data(NULL, head, size, &probability) : NULL;
  if (!caps || probability < GST_TYPE_FIND_LIKELY)
    return false;
  const char *type = gst_structure_get_name(gst_caps_get_structure(caps, 0));
  return g_str_has_prefix(type, "audio/") || g_str_has_prefix(type, "video/") ||
         strcmp(type, "application/ogg") == 0 || strcmp(type, "application/x-id3") == 0;
}

/* A file named like audio counts whatever it holds, so that a broken clip gets reported. */
static bool
is_clip(const char *path, const MediaSearch *search)
{
  return has_audio_extension(path) || (search->takes_raw && media_raw_needs_format(path)) ||
         (g_file_test(path, G_FILE_TEST_IS_REGULAR) && has_audio_content(path));
}

static gint
compare_names(gconstpointer a, gconstpointer b)
{
  return strcmp(*(char *const *)a, *(char *const *)b);
}

/* Leaves out hidden names, such as .DS_Store and ._clip.wav. */
static GPtrArray *
list_folder(const char *path, GError **error)
{
  DIR *folder = opendir(path);
  if (!folder) {
    media_fail_errno(error, path, "open it");
    return NULL;
  }
  GPtrArray *names = g_ptr_array_new_with_free_func(g_free);
  for (const struct dirent *entry; (entry = readdir(folder));) {
    if (entry->d_name[0] != '.')
      g_ptr_array_add(names, g_strdup(entry->d_name));
  }
  closedir(folder);
  g_ptr_array_sort(names, compare_names);
  return names;
}

static bool
is_loop(const Ancestor *folder)
{
  for (const Ancestor *above = folder->parent; above; above = above->parent) {
    if (above->status.st_dev == folder->status.st_dev &&
        above->status.st_ino == folder->status.st_ino)
      return true;
  }
  return false;
}

/* With by_subfolder, each subfolder's name takes the place of the label below it. */
static bool
add_tree(GPtrArray *clips, const char *path, const char *label, bool by_subfolder,
         const Ancestor *parent, MediaSearch *search, GError **error)
{
  Ancestor here = {.parent = parent};
  if (stat(path, &here.status) != 0 || !S_ISDIR(here.status.st_mode)) {
    if (is_clip(path, search))
      add_clip(clips, path, label)->in_folder = TRUE;
    else
      skip(search, path);
    return true;
  }
  if (is_loop(&here))
    return true;

  g_autoptr(GPtrArray) names = list_folder(path, error);
  for (guint i = 0; names && i < names->len; i++) {
    g_autofree char *child = g_build_filename(path, names->pdata[i], NULL);
    bool is_label = by_subfolder && g_file_test(child, G_FILE_TEST_IS_DIR);
    MpkmError cause;
    if (is_label && !mpkm_label_check(names->pdata[i], &cause))
      return media_fail(error, GST_RESOURCE_ERROR_SETTINGS, "%s: %s", child, cause.message);
    if (!add_tree(clips, child, is_label ? names->pdata[i] : label, false, &here, search, error))
      return false;
  }
  return names != NULL;
}

static bool
add_folder(GPtrArray *clips, const char *path, const char *label, bool by_subfolder,
           MediaSearch *search, GError **error)
{
  guint before = clips->len;
  return add_tree(clips, path, label, by_subfolder, NULL, search, error) &&
         (clips->len > before || media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND,
                                            "%s: the folder holds no audio files", path));
}

static bool
is_folder(const char *path)
{
  return strcmp(path, "-") != 0 && g_file_test(path, G_FILE_TEST_IS_DIR);
}

bool
media_clips_add(GPtrArray *clips, const char *path, const char *label, MediaSearch *search,
                GError **error)
{
  if (is_folder(path))
    return add_folder(clips, path, label, false, search, error);
  add_clip(clips, path, label);
  return true;
}

GPtrArray *
media_clips_search(const char *location, MediaSearch *search, GError **error)
{
  if (is_folder(location)) {
    g_autoptr(GPtrArray) clips = media_clips_new();
    return add_folder(clips, location, NULL, true, search, error) ? g_steal_pointer(&clips) : NULL;
  }

  g_autoptr(GError) cause = NULL;
  GPtrArray *clips = mpkm_clip_list_read(location, search->encoding, &cause);
  if (!clips) {
    bool exists = g_file_test(location, G_FILE_TEST_EXISTS);
    media_fail(error, exists ? GST_RESOURCE_ERROR_READ : GST_RESOURCE_ERROR_NOT_FOUND, "%s",
               cause->message);
  }
  return clips;
}

GPtrArray *
media_clips_read(const char *location, GError **error)
{
  g_auto(MediaSearch) search = {0};
  return media_clips_search(location, &search, error);
}
