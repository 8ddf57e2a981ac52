xxhash_dep = dependency('libxxhash').partial_dependency(compile_args: true, includes: true)
uring_dep = dependency('liburing')

codec_builds = []
foreach level, args : simd_builds
  codec_builds += static_library('codec_' + level, 'codec.c',
    c_args: args + ['-fopenmp-simd', '-DSIMD_BUILD=' + level],
    dependencies: [base_dep, xxhash_dep])
endforeach

storage_lib = static_library('storage',
  files('answer.c', 'buffer.c', 'checkpoint.c', 'chunk.c', 'directory.c', 'graph.c', 'idfiles.c', 'ids.c',
    'file_cache.c', 'overlay.c', 'store.c',
    'leaders.c', 'lists.c', 'manifest.c', 'pack.c', 'page.c', 'ranking.c', 'reader.c', 'result.c',
    'selection.c', 'side_writer.c', 'stream.c', 'transfer.c', 'verify.c', 'writer.c'),
  link_with: codec_builds,
  dependencies: [base_dep, uring_dep])

storage_dep = declare_dependency(link_with: storage_lib, dependencies: [base_dep, uring_dep])

subdir('import')
subdir('update')
