# name: [source, lane type, widths]
kernels = {
  'bfs': ['bfs_kernel.c', 'BIT', [1, 8, 16, 64]],
  'sssp_u32': ['sssp_kernel.c', 'U32', [1, 4, 8, 16]],
  'sssp_f64': ['sssp_kernel.c', 'F64', [1, 4, 8, 16]],
  'pagerank_f32': ['pagerank_kernel.c', 'F32', [1, 4, 8, 16]],
  'pagerank_f64': ['pagerank_kernel.c', 'F64', [1, 4, 8, 16]],
}

kernel_builds = []
foreach name, kernel : kernels
  foreach lanes : kernel[2]
    foreach level, args : simd_builds
      symbol = '@0@_@1@'.format(name, lanes)
      kernel_builds += static_library(symbol + '_' + level, kernel[0],
        c_args: args + ['-fopenmp-simd', '-fno-trapping-math', '-DSIMD_BUILD=' + level,
          '-DKERNEL=' + symbol, '-DLANE_' + kernel[1], '-DLANES=@0@'.format(lanes)],
        include_directories: root_include)
    endforeach
  endforeach
endforeach

subdir('library')
subdir('spill')

algorithms_lib = static_library('algorithms',
  files('algorithm.c', 'bfs.c', 'ignored.c', 'pagerank.c', 'plugins.c', 'route.c', 'search.c',
    'sssp.c', 'table.c', 'vertex_list.c', 'wcc.c'),
  spill_sources,
  link_whole: [kernel_builds, library_lib],
  dependencies: [scheduler_dep, dependency('dl'), dependency('libxxhash')])

algorithms_dep = declare_dependency(link_with: algorithms_lib, dependencies: scheduler_dep)
