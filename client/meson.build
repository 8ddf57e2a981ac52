client_lib = static_library('client',
  files(
    'access.c', 'channel.c', 'client.c', 'connect.c', 'cursor.c', 'escape.c', 'launch.c',
    'token.c', 'upload.c'),
  dependencies: protocol_dep)

client_dep = declare_dependency(link_with: client_lib, dependencies: protocol_dep)

subdir('library')

gsctl = executable('gsctl',
  files(
    'cli/arguments.c', 'cli/cell.c', 'cli/command_export.c', 'cli/command_graph.c',
    'cli/command_job.c', 'cli/command_orphan.c', 'cli/command_update.c',
    'cli/burst.c', 'cli/command_result.c', 'cli/command_submit.c', 'cli/job_ids.c', 'cli/lines.c',
    'cli/mistakes.c', 'cli/resume.c', 'cli/roster.c',
    'cli/command_run.c', 'cli/command_server.c', 'cli/command_tenant.c', 'cli/commands.c',
    'cli/complete.c', 'cli/compressor.c', 'cli/file_type.c', 'cli/streams.c',
    'cli/display.c', 'cli/follow.c', 'cli/help.c', 'cli/import.c', 'cli/main.c',
    'cli/names.c', 'cli/notices.c', 'cli/options.c',
    'cli/params.c', 'cli/private.c', 'cli/progress.c', 'cli/report.c', 'cli/rows.c',
    'cli/command_top.c', 'cli/frame.c', 'cli/screen.c',
    'cli/session.c', 'cli/sink.c', 'cli/summary.c', 'cli/table.c'),
  dependencies: [client_dep, dependency('ncursesw'), dependency('zlib'), dependency('libzstd'),
    dependency('liblzma'), cc.find_library('bz2', has_headers: ['bzlib.h'])],
  install: true)
