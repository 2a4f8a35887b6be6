library_sources += files(
  'fit.c',
  'floating.c',
  'grid.c',
  'parameters.c',
  'predict.c',
  'problem.c',
  'product.c',
  'scaling.c',
  'search.c',
  'settings.c',
  'start.c',
)
