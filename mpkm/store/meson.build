library_sources += files('edit.c', 'files.c', 'learn.c', 'pack.c', 'store.c', 'undo.c')
