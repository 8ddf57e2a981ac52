# Each test_NAME.c defines unit_suite() and becomes the program test_NAME.
unit_main = static_library('unit_main', 'unit.c', dependencies: [base_dep, check_dep])
unit_dep = declare_dependency(link_with: unit_main, dependencies: [base_dep, check_dep])

# name: [further sources, dependencies]
unit_tests = {}
unit_tests += {'base': [[], []]}
unit_tests += {'option': [[], []]}
unit_tests += {'storage': [['sample.c'], [storage_dep]]}
unit_tests += {'scheduler': [[], [scheduler_dep]]}
unit_tests += {'engine': [['sample.c', 'plain.c', 'revise.c'], [algorithms_dep, update_dep]]}
unit_tests += {'algorithms': [[], [algorithms_dep]]}
unit_tests += {'host': [['sample.c'], [algorithms_dep]]}
unit_tests += {'server': [[], [server_dep, client_dep]]}
unit_tests += {'accounts': [['sample.c'], [algorithms_dep]]}
unit_tests += {'settings': [[], [server_dep, client_dep]]}
unit_tests += {'sizes': [[], [server_dep, client_dep]]}
unit_tests += {'protocol': [[], [protocol_dep]]}
unit_tests += {'bench': [[], [bench_dep]]}
unit_tests += {'import': [['test_import_support.c'], [update_dep]]}
unit_tests += {'import_pipeline': [['test_import_support.c'], [update_dep]]}

foreach name, parts : unit_tests
  program = executable('test_' + name, ['test_' + name + '.c'] + parts[0],
    dependencies: [unit_dep] + parts[1])
  test(name, program, timeout: 600)
endforeach
