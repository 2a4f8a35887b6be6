library_sources += files('encoder.c', 'find.c', 'fingerprint.c', 'open.c')
