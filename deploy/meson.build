# What is installed beside the programs.
datadir = get_option('datadir')
docdir = datadir / 'doc' / 'graphshare'
config = get_option('prefix') / get_option('sysconfdir') / 'graphshare' / 'graphshared.ini'

import('pkgconfig').generate(
  name: 'graphshare-plugin',
  description: 'The header for algorithms that graphshared loads',
  # Without it, a large frame can step over a stack's guard page into other memory.
  extra_cflags: cc.get_supported_arguments('-fstack-clash-protection'),
  install_dir: get_option('libdir') / 'pkgconfig')

configure_file(
  input: 'service/graphshare.service.in',
  output: 'graphshare.service',
  configuration: {'bindir': get_option('prefix') / get_option('bindir'), 'config': config},
  install_dir: 'lib/systemd/system')
install_data('service/graphshare.sysusers', rename: 'graphshare.conf', install_dir: 'lib/sysusers.d')

foreach program : ['graphshared', 'gsctl', 'gsbench']
  install_data('completion' / program + '.bash',
    rename: program, install_dir: datadir / 'bash-completion' / 'completions')
  install_data('completion' / program + '.zsh',
    rename: '_' + program, install_dir: datadir / 'zsh' / 'site-functions')
endforeach

install_data('../README.md', '../LICENSE', install_dir: docdir)
install_data('alerts.yml', 'graphshared.sbatch', 'hostfile.example',
  install_dir: docdir / 'deploy')
install_subdir('../docs', install_dir: docdir)
install_subdir('../examples', install_dir: docdir, exclude_directories: ['__pycache__', 'node_modules'])

# The rest is filled in from the programs' help, so they must be able to run here.
if meson.is_cross_build()
  warning('A cross build installs no man pages and no configuration file.')
  subdir_done()
endif

# The first python3 on PATH may be an old one of pyenv's or conda's.
python = find_program('python3', required: false)
recent = 'import sys; sys.exit(sys.version_info < (3, 9))'
if not python.found() or run_command(python, '-c', recent, check: false).returncode() != 0
  python = find_program('/usr/bin/python3')
endif
expand = [python, files('expand.py'), meson.project_version(), config, '@INPUT@']

default_config = custom_target('graphshared.ini',
  input: 'service/graphshared.ini.in',
  output: 'graphshared.ini',
  command: [expand, graphshared],
  capture: true,
  install: true,
  install_dir: docdir / 'deploy')
meson.add_install_script('service/install-config.sh', default_config, config)

scdoc = find_program('scdoc', required: get_option('man'))
if scdoc.found()
  pages = {
    'graphshared.8': graphshared,
    'graphshared.ini.5': graphshared,
    'gsctl.1': gsctl,
    'gsbench.1': gsbench,
  }
  foreach page, program : pages
    source = custom_target(page + '.scd',
      input: 'man' / page + '.scd',
      output: page + '.scd',
      command: [expand, program],
      capture: true)
    custom_target(page,
      input: source,
      output: page,
      command: scdoc,
      feed: true,
      capture: true,
      install: true,
      install_dir: get_option('mandir') / 'man' + page.split('.')[-1])
  endforeach
endif
