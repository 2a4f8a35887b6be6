/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/input.h"

#include "media/error.h"
#include "media/memory.h"
#include "tools/cli.h"
#include "tools/live.h"

struct Input {
  GAsyncQueue *idle_decoders;
};

static MediaDecoder *
borrow_decoder(Input *input, GError **error)
{
  MediaDecoder *decoder = g_async_queue_try_pop(input->idle_decoders);
  if (!decoder && (decoder = media_decoder_new(error))) {
    media_decoder_set_raw(decoder, cli_raw());
    media_decoder_set_track(decoder, cli_track());
  }
  return decoder;
}

static void
return_decoder(Input *input, MediaDecoder *decoder)
{
  media_decoder_close(decoder);
  g_async_queue_push(input->idle_decoders, decoder);
}

Input *
input_new(void)
{
  media_prepare_for_limit();
  Input *input = g_new(Input, 1);
  input->idle_decoders = g_async_queue_new_full((GDestroyNotify)media_decoder_free);
  g_autoptr(GError) error = NULL;
  bool ready = media_check_memory(&error) && gst_init_check(NULL, NULL, &error);
  MediaDecoder *decoder = ready ? borrow_decoder(input, &error) : NULL;
  if (!decoder) {
    cli_error("%s", error->message);
    input_free(input);
    return NULL;
  }
  return_decoder(input, decoder);
  return input;
}

void
input_free(Input *input)
{
  g_async_queue_unref(input->idle_decoders);
  g_free(input);
}

MediaSearch
input_start_search(void)
{
  return (MediaSearch){.encoding = cli_encoding(), .takes_raw = cli_raw() != NULL};
}

void
input_report_search(MediaSearch *search)
{
  g_autofree char *note = media_search_take_note(search);
  if (note)
    cli_warning("%s", note);
}

bool
input_convert(MediaConverter *converter, GstSample *sample, GError **error)
{
  GstAudioInfo info;
  if (!gst_audio_info_from_caps(&info, gst_sample_get_caps(sample)))
    return media_fail(error, GST_RESOURCE_ERROR_READ, "the audio is in an unknown format");
  return media_converter_configure(converter, &info, cli_channel(), error) &&
         media_converter_push(converter, gst_sample_get_buffer(sample), error);
}

static bool
open_clip(MediaDecoder *decoder, const MpkmClip *clip, GError **error)
{
  g_autoptr(GError) cause = NULL;
  if (media_decoder_open_clip(decoder, clip, &cause))
    return true;
  bool misread = clip->line > 0 && !g_utf8_validate(clip->path, -1, NULL) &&
                 g_error_matches(cause, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_NOT_FOUND);
  g_set_error(error, cause->domain, cause->code, "%s%s", cause->message,
              misread ? "; the list is not UTF-8: " MPKM_CSV_ENCODING_ADVICE : "");
  return false;
}

static void
print_warning(MediaDecoder *decoder)
{
  g_autoptr(GError) warning = media_decoder_take_warning(decoder);
  if (warning)
    cli_warning("%s", warning->message);
}

/* Warnings wait for the end of the clip, unless that may never come. */
static bool
decode(MediaDecoder *decoder, const MpkmClip *clip, bool endless, MediaAudioFunc func, void *data,
       GError **error)
{
  if (!open_clip(decoder, clip, error))
    return false;

  g_autoptr(MediaConverter) converter = media_converter_new(func, data);
  g_autoptr(GError) damage = NULL;
  bool ok = true;
  for (GstSample *sample; ok && (sample = media_decoder_read(decoder, &damage));) {
    if (endless)
      print_warning(decoder);
    ok = input_convert(converter, sample, error);
    gst_sample_unref(sample);
  }
  /* What came before any damage is heard in full, as it is from mpkmclipsrc. */
  if (!ok || !media_converter_drain(converter, error)) {
    g_prefix_error(error, "%s: ", media_name_clip(clip->path));
    return false;
  }
  if (damage) {
    g_propagate_error(error, g_steal_pointer(&damage));
    return false;
  }
  print_warning(decoder);
  return true;
}

bool
input_read_clip(Input *input, const MpkmClip *clip, MediaAudioFunc func, void *data, GError **error)
{
  MediaDecoder *decoder = borrow_decoder(input, error);
  if (!decoder)
    return false;
  bool ok = decode(decoder, clip, false, func, data, error);
  return_decoder(input, decoder);
  return ok;
}

bool
input_follow_pipe(Input *input, const MpkmClip *clip, MediaAudioFunc func,
                  MediaStallFunc stall_func, void *data, GError **error)
{
  g_autoptr(MediaDecoder) decoder = borrow_decoder(input, error);
  if (!decoder)
    return false;
  media_decoder_set_stall_func(decoder, stall_func, data);
  Live live;
  live_begin(&live, media_name_clip(clip->path), decoder, func, data);
  bool ok = decode(decoder, clip, true, live_hear, &live, error);
  live_end(&live);
  return ok;
}
