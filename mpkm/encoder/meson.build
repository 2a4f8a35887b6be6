library_sources += files('binding.c', 'encoder.c', 'find.c', 'fingerprint.c', 'open.c')
