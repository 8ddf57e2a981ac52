client_lib = static_library('client',
  files(
    'access.c', 'channel.c', 'client.c', 'connect.c', 'cursor.c', 'escape.c', 'launch.c',
    'token.c', 'upload.c'),
  dependencies: protocol_dep)

client_dep = declare_dependency(link_with: client_lib, dependencies: protocol_dep)

subdir('library')

gsctl = executable('gsctl',
  files(
    'cli/term/display.c', 'cli/term/progress.c', 'cli/term/std_streams.c', 'cli/term/text_table.c',
    'cli/args/arguments.c', 'cli/args/commands.c', 'cli/args/line_reader.c', 'cli/args/options.c',
    'cli/args/params.c', 'cli/args/usage_errors.c',
    'cli/session/job_params.c', 'cli/session/session.c', 'cli/session/temp_server.c',
    'cli/output/cell.c', 'cli/output/compressor.c', 'cli/output/file_type.c',
    'cli/output/id_table.c', 'cli/output/output_file.c', 'cli/output/report.c', 'cli/output/rows.c',
    'cli/output/summary.c',
    'cli/jobs/bulk_submit.c', 'cli/jobs/import.c', 'cli/jobs/job_ids.c', 'cli/jobs/job_list.c',
    'cli/jobs/notices.c', 'cli/jobs/resume_hint.c', 'cli/jobs/wait.c',
    'cli/commands/export.c', 'cli/commands/graph.c', 'cli/commands/help.c', 'cli/commands/job.c',
    'cli/commands/orphan.c', 'cli/commands/result.c', 'cli/commands/run.c', 'cli/commands/server.c',
    'cli/commands/submit.c', 'cli/commands/tenant.c', 'cli/commands/update.c',
    'cli/commands/top/frame.c', 'cli/commands/top/screen.c', 'cli/commands/top/top.c',
    'cli/command_table.c', 'cli/complete.c', 'cli/main.c'),
  dependencies: [client_dep, dependency('ncursesw'), dependency('zlib'), dependency('libzstd'),
    dependency('liblzma'), cc.find_library('bz2', has_headers: ['bzlib.h'])],
  install: true)
