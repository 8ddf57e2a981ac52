bench_deps = [client_dep, dependency('openmp'), dependency('libxxhash'), dependency('zlib'),
  dependency('liblzma')]

bench_lib = static_library('bench',
  files(
    'background.c', 'cache_file.c', 'check.c', 'command_files.c', 'command_generate.c',
    'command_growth.c', 'command_run.c', 'command_suite.c', 'command_tenants.c', 'dataset.c',
    'driver.c', 'excerpt.c', 'experiment.c', 'generate.c', 'interrupt.c', 'job.c', 'options.c',
    'plan.c', 'quota.c', 'results.c', 'session.c', 'store.c', 'trial.c', 'workload.c',
    'workspace.c',
    'growth/changes.c', 'growth/compact.c', 'growth/compare.c', 'growth/harness.c',
    'growth/ranks.c', 'growth/spill.c', 'growth/updates.c',
    'peers/delta.c', 'peers/gapbs.c', 'peers/gridgraph.c', 'peers/igraph.c', 'peers/order.c',
    'peers/peer.c', 'peers/program.c',
    'reference/csr.c', 'reference/edges.c', 'reference/lines.c', 'reference/oracle.c',
    'reference/textbook.c', 'reference/textbook_library.c',
    'report/chart.c', 'report/figure.c', 'report/figure_table.c', 'report/html.c', 'report/json.c',
    'report/output.c', 'report/prose.c', 'report/sheet.c', 'report/svg.c', 'report/table.c',
    'suite/chart.c', 'suite/figures.c', 'suite/json.c', 'suite/rows.c', 'suite/suite.c',
    'suite/table.c',
    'tenants/crowd.c', 'tenants/flood.c', 'tenants/load_generator.c', 'tenants/overload.c',
    'tenants/testbed.c', 'tenants/weights.c'),
  dependencies: bench_deps)
bench_dep = declare_dependency(link_with: bench_lib, dependencies: bench_deps)

gsbench = executable('gsbench', 'main.c', dependencies: bench_dep, install: true)
