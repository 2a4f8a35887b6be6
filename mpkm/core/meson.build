# The definition of the machine. A test holds these files to having no multiply or divide.
reference_sources = files('descent.c', 'inference.c', 'mp.c', 'reference.c')

library_sources += reference_sources + files(
  'backend.c',
  'bytes.c',
  'error.c',
  'format.c',
  'machine.c',
  'merge.c',
  'model.c',
  'sections.c',
  'voices.c',
)
