/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/warnings.h"

#include "tools/cli.h"
#include "tools/json.h"

/* More names than this would push the warning itself off a terminal. */
#define MAX_NAMED_CLIPS 12

static const HeardClip *
clip_at(const GArray *clips, size_t index)
{
  return &g_array_index(clips, HeardClip, index);
}

static void
print_advice(const GArray *clips, MpkmAdvice advice)
{
  const char *first = NULL;
  guint count = 0;
  for (guint i = 0; i < clips->len; i++) {
    if (clip_at(clips, i)->advice == advice && count++ == 0)
      first = clip_at(clips, i)->name;
  }
  if (count == 1)
    cli_warning("%s: %s", first, mpkm_advice_to_string(advice));
  else if (count > 1)
    cli_warning("%s and %u more: %s", first, count - 1, mpkm_advice_to_string(advice));
}

static void
print_warning(const MpkmWarning *warning, const GArray *clips)
{
  cli_warning("%s", warning->message);
  size_t named = MIN(warning->clip_count, MAX_NAMED_CLIPS);
  for (size_t i = 0; i < named; i++)
    cli_note("  %s: %s", clip_at(clips, warning->clips[i])->name,
             warning->kind == MPKM_WARNING_SEVERAL_VOICES
                 ? "another voice"
                 : mpkm_warning_kind_to_string(warning->kind));
  if (named < warning->clip_count)
    cli_note("  and %zu more, which 'mpkm enroll --json' names", warning->clip_count - named);
}

void
warnings_print(MpkmEnroller *enroller, const GArray *clips)
{
  for (MpkmAdvice advice = MPKM_ADVICE_NONE + 1; advice <= MPKM_ADVICE_NO_SPEECH; advice++)
    print_advice(clips, advice);
  const MpkmWarning *warning;
  for (size_t i = 0; (warning = mpkm_enroller_get_warning(enroller, i)); i++) {
    if (warning->kind != MPKM_WARNING_LEFT_OUT)
      print_warning(warning, clips);
  }
}

static JsonObject *
to_json(const char *kind, const MpkmWarning *warning, const GArray *clips)
{
  JsonArray *names = json_array_new();
  for (size_t i = 0; i < warning->clip_count; i++) {
    g_autofree char *name = g_utf8_make_valid(clip_at(clips, warning->clips[i])->name, -1);
    json_array_add_string_element(names, name);
  }
  JsonObject *object = json_object_new();
  json_object_set_string_member(object, "kind", kind);
  json_object_set_string_member(object, "label", warning->label);
  json_object_set_string_member(object, "other", warning->other);
  json_object_set_array_member(object, "clips", names);
  cli_json_set_text(object, "message", warning->message);
  return object;
}

JsonArray *
warnings_to_json(MpkmEnroller *enroller, const GArray *clips)
{
  JsonArray *array = json_array_new();
  for (size_t i = 0; i < clips->len; i++) {
    const HeardClip *clip = clip_at(clips, i);
    const char *kind = mpkm_advice_to_string(clip->advice);
    const MpkmWarning advice = {
        .label = clip->label, .other = "", .clip_count = 1, .clips = &i, .message = kind};
    if (clip->advice != MPKM_ADVICE_NONE)
      json_array_add_object_element(array, to_json(kind, &advice, clips));
  }
  const MpkmWarning *warning;
  for (size_t i = 0; (warning = mpkm_enroller_get_warning(enroller, i)); i++)
    json_array_add_object_element(
        array, to_json(mpkm_warning_kind_to_string(warning->kind), warning, clips));
  return array;
}
