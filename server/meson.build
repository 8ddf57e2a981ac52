server_deps = [
  protocol_dep, algorithms_dep, update_dep,
  dependency('libuv'), dependency('sqlite3'), dependency('inih'),
  dependency('openssl'), dependency('libxxhash'),
  # http.c loads the library itself.
  dependency('libmicrohttpd').partial_dependency(compile_args: true, includes: true),
]

server_transport = files(
  'connection_input.c', 'connection_output.c', 'party.c', 'settings_table.c', 'tls.c',
  'settings_conflicts.c')

server_tenancy = files(
  'graph_methods.c', 'graph_names.c', 'id_lookup.c', 'identity.c', 'import_path.c', 'tenant_methods.c',
  'tenants.c')

server_upkeep = files(
  'checkpoints.c', 'control.c', 'disks.c', 'disks_open.c', 'disks_watch.c',
  'probation.c', 'retention.c', 'supervisor.c', 'table.c', 'verification.c', 'witness.c')

server_limits = files(
  'descriptors.c', 'inventory.c', 'summary_room.c', 'summary_trim.c', 'waitlist.c')

server_recovery = files(
  'adoption.c', 'adoption_graph.c', 'adoption_results.c', 'housekeeping.c', 'label.c', 'orphans.c',
  'schema.c')

server_reading = files('export.c', 'page.c', 'rankings.c', 'rows.c', 'turn.c')

server_importing = files(
  'compaction.c', 'feed.c', 'hints.c', 'ingest.c', 'ingest_request.c', 'ingest_room.c',
  'ingest_submit.c',
  'ingest_work.c', 'update_inline.c', 'upload.c')

server_watching = files(
  'activity.c', 'exposition.c', 'follower.c', 'http.c', 'metrics.c', 'snapshot.c', 'tally.c')

server_ranks = files(
  'ranks/crew.c', 'ranks/dealer.c', 'ranks/keeper.c', 'ranks/spread.c')

module_folder = get_option('libdir') / 'graphshare'
mpi_dep = dependency('ompi-c', required: get_option('mpi'), include_type: 'system')
if mpi_dep.found()
  shared_module('graphshare-mpi', 'ranks/mpi.c',
    name_prefix: '',
    include_directories: root_include,
    dependencies: [mpi_dep, threads_dep],
    install: true,
    install_dir: module_folder)
endif

server_lib = static_library('server',
  server_limits, server_ranks, server_recovery, server_watching,
  server_transport, server_tenancy, server_upkeep, server_importing, server_reading,
  files(
    'alarm.c', 'arguments.c', 'call.c', 'catalogue.c', 'compute.c', 'connection.c', 'database.c',
    'dispatch.c', 'folder.c', 'graphs.c', 'job.c', 'job_list.c', 'job_lookup.c',
    'job_methods.c', 'job_wait.c', 'listener.c', 'methods.c', 'output.c', 'record.c', 'recovery.c',
    'server.c', 'settings.c', 'status.c', 'submit.c', 'summary.c', 'task.c', 'versions.c',
    'warnings.c'),
  c_args: '-DGRAPHSHARE_MODULES="@0@"'.format(get_option('prefix') / module_folder),
  dependencies: server_deps)

server_dep = declare_dependency(link_with: server_lib, dependencies: server_deps)

graphshared = executable('graphshared', 'main.c',
  # Plug-ins may call what no built-in algorithm does.
  link_whole: host_lib,
  link_args: '-Wl,--dynamic-list=' + meson.current_source_dir() / 'exported.list',
  link_depends: 'exported.list',
  dependencies: server_dep,
  install: true)
