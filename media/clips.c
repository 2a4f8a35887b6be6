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

static void
add_clip(GPtrArray *clips, const char *path, const char *label)
{
  gsize path_size = strlen(path) + 1;
  gsize label_size = label ? strlen(label) + 1 : 0;
  MpkmClip *clip = g_malloc0(sizeof *clip + path_size + label_size);
  clip->path = memcpy(clip + 1, path, path_size);
  if (label)
    clip->label = memcpy(clip->path + path_size, label, label_size);
  g_ptr_array_add(clips, clip);
}

static bool
has_audio_extension(const char *path)
{
  static const char *const extensions[] = {"3gp", "aac",  "aif",  "aifc", "aiff", "amr", "au",
                                           "avi", "caf",  "flac", "m4a",  "mka",  "mkv", "mov",
                                           "mp2", "mp3",  "mp4",  "oga",  "ogg",  "ogv", "opus",
                                           "wav", "wave", "webm", "wma",  "wv",   NULL};
  const char *dot = strrchr(path, '.');
  g_autofree char *extension = g_ascii_strdown(dot ? dot + 1 : "", -1);
  return g_strv_contains(extensions, extension);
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
is_clip(const char *path)
{
  return has_audio_extension(path) ||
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
         const Ancestor *parent, GError **error)
{
  Ancestor here = {.parent = parent};
  if (stat(path, &here.status) != 0 || !S_ISDIR(here.status.st_mode)) {
    if (is_clip(path))
      add_clip(clips, path, label);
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
    if (!add_tree(clips, child, is_label ? names->pdata[i] : label, false, &here, error))
      return false;
  }
  return names != NULL;
}

static bool
add_folder(GPtrArray *clips, const char *path, const char *label, bool by_subfolder, GError **error)
{
  guint before = clips->len;
  return add_tree(clips, path, label, by_subfolder, NULL, error) &&
         (clips->len > before || media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND,
                                            "%s: the folder holds no audio files", path));
}

bool
media_clips_add(GPtrArray *clips, const char *path, const char *label, GError **error)
{
  if (g_file_test(path, G_FILE_TEST_IS_DIR))
    return add_folder(clips, path, label, false, error);
  add_clip(clips, path, label);
  return true;
}

GPtrArray *
media_clips_read(const char *location, GError **error)
{
  if (g_file_test(location, G_FILE_TEST_IS_DIR)) {
    g_autoptr(GPtrArray) clips = media_clips_new();
    return add_folder(clips, location, NULL, true, error) ? g_steal_pointer(&clips) : NULL;
  }

  g_autoptr(GError) cause = NULL;
  GPtrArray *clips = mpkm_clip_list_read(location, &cause);
  if (!clips) {
    bool exists = g_file_test(location, G_FILE_TEST_EXISTS);
    media_fail(error, exists ? GST_RESOURCE_ERROR_READ : GST_RESOURCE_ERROR_NOT_FOUND, "%s",
               cause->message);
  }
  return clips;
}
