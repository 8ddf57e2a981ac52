scheduler_openmp_dep = dependency('openmp')

scheduler_lib = static_library('scheduler',
  files('account.c', 'admission.c', 'batch.c', 'demand.c', 'driver.c', 'engine.c', 'execute.c',
    'footprint.c', 'forecast.c', 'frontier.c', 'group.c', 'load.c', 'loader.c', 'program.c', 'resume.c', 'site.c',
    'task.c', 'trail.c', 'ahead.c', 'mirror.c', 'want.c', 'worker.c'),
  files('ranks/exchange.c', 'ranks/follow.c', 'ranks/peers.c', 'ranks/ruling.c', 'ranks/team.c'),
  dependencies: [storage_dep, scheduler_openmp_dep])

host_lib = static_library('host',
  files('host/delivery.c', 'host/files.c',
    'host/host.c', 'host/hosting.c', 'host/inside.c', 'host/log.c', 'host/outcome.c',
    'host/rooms.c', 'host/set.c', 'host/steps.c', 'host/table.c', 'host/weights.c'),
  link_with: scheduler_lib,
  dependencies: [storage_dep, dependency('libxxhash')])

scheduler_dep = declare_dependency(
  link_with: [host_lib, scheduler_lib],
  dependencies: [storage_dep, scheduler_openmp_dep])
