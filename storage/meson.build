xxhash_dep = dependency('libxxhash').partial_dependency(compile_args: true, includes: true)
uring_dep = dependency('liburing')

codec_builds = []
foreach level, args : simd_builds
  codec_builds += static_library('codec_' + level, 'format/codec.c',
    c_args: args + ['-fopenmp-simd', '-DSIMD_BUILD=' + level],
    dependencies: [base_dep, xxhash_dep])
endforeach

storage_lib = static_library('storage',
  files(
    'format/directory.c', 'format/file_cache.c', 'format/manifest.c', 'format/overlay.c',
    'format/pack.c', 'format/pack_flat.c', 'format/page.c', 'format/stream.c',
    'graph/graph.c', 'graph/id_files.c', 'graph/ids.c', 'graph/lists.c', 'graph/side_writer.c',
    'graph/store.c', 'graph/verify.c', 'graph/writer.c',
    'io/buffer.c', 'io/chunk.c', 'io/reader.c', 'io/transfer.c',
    'result/checkpoint.c', 'result/memory_result.c', 'result/result.c', 'result/selection.c',
    'result/top_rows.c', 'result/top_ten.c',
  ),
  link_with: codec_builds,
  dependencies: [base_dep, uring_dep])

storage_dep = declare_dependency(link_with: storage_lib, dependencies: [base_dep, uring_dep])

subdir('import')
subdir('update')
