base_lib = static_library('base',
  files('budget.c', 'cpu.c', 'error.c', 'fiber.c', 'file.c', 'heap.c', 'log.c', 'log_queue.c', 'memory.c',
    'openmp.c', 'option.c', 'process.c', 'properties.c', 'scratch.c', 'size.c', 'space.c',
    'suggest.c', 'text.c', 'thread.c'),
  include_directories: root_include,
  dependencies: [m_dep, threads_dep])

base_dep = declare_dependency(
  link_with: base_lib,
  include_directories: root_include,
  dependencies: [m_dep, threads_dep])
