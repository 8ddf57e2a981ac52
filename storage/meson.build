xxhash_dep = dependency('libxxhash').partial_dependency(compile_args: true, includes: true)
uring_dep = dependency('liburing')

codec_builds = []
foreach level, args : simd_builds
  codec_builds += static_library('codec_' + level, 'format/codec.c',
    c_args: args + ['-fopenmp-simd', '-DSIMD_BUILD=' + level],
    dependencies: [base_dep, xxhash_dep])
endforeach

storage_lib = static_library('storage',
  files('result/memory_result.c', 'io/buffer.c', 'result/checkpoint.c', 'io/chunk.c', 'format/directory.c', 'graph/graph.c', 'graph/id_files.c', 'graph/ids.c',
    'format/file_cache.c', 'format/overlay.c', 'graph/store.c',
    'result/top_ten.c', 'graph/lists.c', 'format/manifest.c', 'format/pack.c', 'format/page.c', 'result/top_rows.c', 'io/reader.c', 'result/result.c',
    'result/selection.c', 'graph/side_writer.c', 'format/stream.c', 'io/transfer.c', 'graph/verify.c', 'graph/writer.c'),
  link_with: codec_builds,
  dependencies: [base_dep, uring_dep])

storage_dep = declare_dependency(link_with: storage_lib, dependencies: [base_dep, uring_dep])

subdir('import')
subdir('update')
