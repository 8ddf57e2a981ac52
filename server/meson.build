server_deps = [
  protocol_dep, algorithms_dep, update_dep,
  dependency('libuv'), dependency('sqlite3'), dependency('inih'),
  dependency('openssl'), dependency('libxxhash'),
  # http.c loads the library itself.
  dependency('libmicrohttpd').partial_dependency(compile_args: true, includes: true),
]

# One list for each layer; see LAYERS.
server_sources = []
server_sources += files(
  'config/launcher.c', 'config/settings.c', 'config/settings_conflicts.c',
  'config/settings_table.c')
server_sources += files(
  'runtime/alarm.c', 'runtime/pool.c')
server_sources += files(
  'state/catalogue.c', 'state/counters.c', 'state/database.c', 'state/disks.c',
  'state/disks_open.c', 'state/folder.c', 'state/housekeeping.c', 'state/label.c', 'state/record.c',
  'state/run_marker.c', 'state/schema.c', 'state/sql_rows.c', 'state/summary_trim.c',
  'state/warnings.c')
server_sources += files(
  'cluster/mpi_world.c', 'cluster/partition_sender.c', 'cluster/worker_node.c')
server_sources += files(
  'model/descriptors.c', 'model/disks_watch.c', 'model/graph_names.c', 'model/graphs.c',
  'model/metadata_budget.c', 'model/model.c', 'model/orphans.c', 'model/tenants.c',
  'model/versions.c')
server_sources += files(
  'net/call.c', 'net/connection.c', 'net/connection_group.c', 'net/connection_input.c',
  'net/connection_output.c', 'net/identity.c', 'net/listener.c', 'net/page_limiter.c', 'net/tls.c')
server_sources += files(
  'jobs/checkpoints.c', 'jobs/crash_isolation.c', 'jobs/job.c', 'jobs/job_lookup.c',
  'jobs/job_progress_stream.c', 'jobs/job_wait.c', 'jobs/retention.c')
server_sources += files(
  'compute/arguments.c', 'compute/compute.c', 'compute/id_lookup.c', 'compute/pending_result.c',
  'compute/rows.c', 'compute/summary.c', 'compute/summary_budget.c', 'compute/top_rows_cache.c',
  'compute/verification.c', 'compute/waitlist.c')
server_sources += files(
  'ingest/compaction.c', 'ingest/ingest.c', 'ingest/ingest_inputs.c', 'ingest/ingest_options.c',
  'ingest/ingest_request.c', 'ingest/ingest_resources.c', 'ingest/ingest_submit.c',
  'ingest/ingest_work.c')
server_sources += files(
  'recovery/adoption.c', 'recovery/adoption_graph.c', 'recovery/adoption_results.c',
  'recovery/rank_recovery.c', 'recovery/recovery.c')
server_sources += files(
  'metrics/http.c', 'metrics/metrics.c', 'metrics/metrics_snapshot.c', 'metrics/prometheus.c')
server_sources += files(
  'api/activity.c', 'api/dispatch.c', 'api/graph_export.c', 'api/graph_methods.c',
  'api/graph_rename.c', 'api/import_path.c', 'api/job_list.c', 'api/job_methods.c',
  'api/job_result.c', 'api/job_submit.c', 'api/methods.c', 'api/orphan_methods.c', 'api/status.c',
  'api/tenant_methods.c', 'api/update_inline.c', 'api/upload.c')
server_sources += files(
  'daemon/lifecycle.c', 'daemon/service_notify.c', 'daemon/signals.c')

module_folder = get_option('libdir') / 'graphshare'
mpi_dep = dependency('ompi-c', required: get_option('mpi'), include_type: 'system')
if mpi_dep.found()
  shared_module('graphshare-mpi', 'cluster/mpi.c',
    name_prefix: '',
    include_directories: root_include,
    dependencies: [mpi_dep, threads_dep],
    install: true,
    install_dir: module_folder)
endif

server_lib = static_library('server', server_sources,
  c_args: '-DGRAPHSHARE_MODULES="@0@"'.format(get_option('prefix') / module_folder),
  dependencies: server_deps)

server_dep = declare_dependency(link_with: server_lib, dependencies: server_deps)

graphshared = executable('graphshared', 'daemon/main.c',
  # Plug-ins may call what no built-in algorithm does.
  link_whole: host_lib,
  link_args: '-Wl,--dynamic-list=' + meson.current_source_dir() / 'exported.list',
  link_depends: 'exported.list',
  dependencies: server_dep,
  install: true)
