library_example = executable('library', 'library.c', dependencies: mpkm_dep)
if have_gstreamer
  pipeline_example = executable('pipeline', 'pipeline.c', dependencies: gst_deps[0])
endif
