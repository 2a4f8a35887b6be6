synthetic_source = files('synthetic.c')

executable('train-background', 'matrix.c', 'projection.c', 'train.c', synthetic_source,
           dependencies: internal_dep, build_by_default: not meson.is_subproject())
