scheduler_openmp_dep = dependency('openmp')

scheduler_lib = static_library('scheduler',
  files('accounts/account.c', 'admission/admission.c', 'admission/batch.c', 'chunks/page_set.c', 'run/driver.c', 'engine.c', 'run/execute.c',
    'admission/footprint.c', 'admission/forecast.c', 'program/frontier.c', 'admission/group.c', 'chunks/load.c', 'chunks/loader.c', 'program/program.c', 'run/resume.c', 'chunks/open_store.c',
    'admission/computation.c', 'chunks/page_working_set.c', 'run/prefetch.c', 'run/transpose.c', 'chunks/chunk_request.c', 'run/worker.c'),
  files('cluster/exchange.c', 'cluster/replica.c', 'cluster/peers.c', 'cluster/lane_broadcast.c', 'cluster/distributed_batch.c'),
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
