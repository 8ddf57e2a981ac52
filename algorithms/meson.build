# name: [source, lane type, widths]
kernels = {
  'bfs': ['bfs/bfs_kernel.c', 'BIT', [8, 16, 64]],
  'bfs_single': ['bfs/bfs_single.c', 'BIT', [1]],
  'sssp_u32': ['sssp/sssp_kernel.c', 'U32', [1, 4, 8, 16]],
  'sssp_f64': ['sssp/sssp_kernel.c', 'F64', [1, 4, 8, 16]],
  'pagerank_f32': ['pagerank/pagerank_kernel.c', 'F32', [1, 4, 8, 16]],
  'pagerank_f64': ['pagerank/pagerank_kernel.c', 'F64', [1, 4, 8, 16]],
  'wcc': ['wcc/wcc_kernel.c', 'U32', [1]],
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

algorithms_sources = files(
  'common/interface.c', 'common/path.c', 'common/path_spill.c', 'common/search.c',
  'common/search_spill.c', 'common/spill_column.c', 'common/spill_queue.c',
  'bfs/bfs.c', 'bfs/bfs_spill.c',
  'sssp/sssp.c', 'sssp/sssp_spill.c',
  'pagerank/acceleration.c', 'pagerank/pagerank.c', 'pagerank/pagerank_spill.c',
  'wcc/wcc.c', 'wcc/wcc_spill.c',
  'algorithm.c', 'plugins.c', 'registry.c', 'vertex_list.c', 'warnings.c',
)

algorithms_lib = static_library('algorithms', algorithms_sources,
  link_whole: [kernel_builds, library_lib],
  dependencies: [scheduler_dep, dependency('dl'), dependency('libxxhash')])

algorithms_dep = declare_dependency(link_with: algorithms_lib, dependencies: scheduler_dep)
