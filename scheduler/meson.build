scheduler_openmp_dep = dependency('openmp')

scheduler_lib = static_library('scheduler',
  files('program/estimate.c', 'program/frontier.c', 'program/program.c'),
  files('state/peers.c', 'state/shared.c'),
  files('accounts/account.c'),
  files('chunks/chunk_request.c', 'chunks/load.c', 'chunks/loader.c', 'chunks/open_store.c',
    'chunks/page_set.c', 'chunks/page_working_set.c'),
  files('admission/admission.c', 'admission/batch.c', 'admission/computation.c',
    'admission/footprint.c', 'admission/forecast.c', 'admission/group.c'),
  files('cluster/cluster.c', 'cluster/distributed_batch.c', 'cluster/exchange.c',
    'cluster/lane_broadcast.c', 'cluster/replica.c'),
  files('run/driver.c', 'run/execute.c', 'run/prefetch.c', 'run/resume.c', 'run/sparse.c', 'run/transpose.c',
    'run/worker.c'),
  'engine.c',
  dependencies: [storage_dep, scheduler_openmp_dep])

host_lib = static_library('host',
  files('host/delivery.c', 'host/files.c',
    'host/host.c', 'host/hosting.c', 'host/private_api.c', 'host/message_log.c', 'host/host_result.c',
    'host/memory_plan.c', 'host/set.c', 'host/steps.c', 'host/message_table.c', 'host/weights.c'),
  link_with: scheduler_lib,
  dependencies: [storage_dep, dependency('libxxhash')])

scheduler_dep = declare_dependency(
  link_with: [host_lib, scheduler_lib],
  dependencies: [storage_dep, scheduler_openmp_dep])
