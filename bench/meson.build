bench_deps = [base_dep, m_dep, dependency('openmp')]
bench_lib = static_library('bench',
  'command_generate.c', 'generate.c', 'options.c',
  dependencies: bench_deps)
bench_dep = declare_dependency(link_with: bench_lib, dependencies: bench_deps)

gsbench = executable('gsbench', 'main.c', dependencies: bench_dep)
