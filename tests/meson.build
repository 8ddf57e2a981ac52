check_dep = dependency('check', required: get_option('tests'))
if check_dep.found()
  subdir('unit')
endif
