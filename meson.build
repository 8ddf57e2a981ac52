project('graphshare', 'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>=1.0.0',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=release'])

cc = meson.get_compiler('c')
if host_machine.endian() != 'little'
  error('The storage format is read in place, which needs a little-endian CPU.')
endif

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DGRAPHSHARE_VERSION="@0@"'.format(meson.project_version()),
  # Fused multiply-adds would make answers depend on the SIMD level.
  '-ffp-contract=off',
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wformat=2', '-Wvla',
  '-Wno-format-truncation',
  language: 'c')

root_include = include_directories('.', 'include')
public_include = include_directories('include')
install_headers('include/graphshare/algorithm.h', subdir: 'graphshare')
m_dep = cc.find_library('m')
threads_dep = dependency('threads')

# Hot code is compiled once for each of these; see base/simd.h.
simd_builds = {'baseline': []}
if host_machine.cpu_family() == 'x86_64' and get_option('simd')
  add_project_arguments('-DSIMD_X86', language: 'c')
  # GCC otherwise moves scalar minima into vector registers, which stalls the edge loops.
  avx2_args = ['-mavx2', '-mbmi', '-mbmi2', '-mpopcnt'] + cc.get_supported_arguments('-mno-stv')
  simd_builds += {
    'avx2': avx2_args,
    'avx512': avx2_args + ['-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl', '-mavx512vbmi'],
  }
endif

subdir('base')
subdir('storage')
subdir('scheduler')
subdir('algorithms')
subdir('protocol')
subdir('server')
subdir('client')
subdir('bench')
subdir('deploy')
subdir('tests')
