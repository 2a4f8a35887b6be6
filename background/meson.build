synthetic_source = files('synthetic.c')

executable('train-blocks', 'blocks/main.c', 'blocks/matrix.c', 'blocks/projection.c',
           synthetic_source, dependencies: internal_dep, build_by_default: not meson.is_subproject())

executable('train-activity', 'activity/effects.c', 'activity/examples.c', 'activity/fit.c',
           'activity/main.c', 'activity/scene.c', 'activity/synthesis.c',
           dependencies: internal_dep, build_by_default: not meson.is_subproject())

executable('train-sounds', 'sounds/main.c', 'sounds/noise.c', synthetic_source,
           dependencies: internal_dep, build_by_default: not meson.is_subproject())

shared_module('trainer-bridge', 'voices/bridge.c', 'encoder/bridge.c', name_prefix: '',
              dependencies: internal_dep,
              link_args: ['-Wl,-u,mpkm_enroller_new', '-Wl,-u,mpkm_listener_new',
                          '-Wl,-u,mpkm_backend_open'],
              build_by_default: not meson.is_subproject())

shared_module('warnings-bridge', 'warnings/bridge.c', name_prefix: '', dependencies: internal_dep,
              link_args: '-Wl,-u,mpkm_backend_open', build_by_default: not meson.is_subproject())
