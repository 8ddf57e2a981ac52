cjson_dep = dependency('libcjson', include_type: 'system')

protocol_lib = static_library('protocol',
  files('address.c', 'base64.c', 'field.c', 'json_number.c', 'json_parse.c', 'json_write.c',
    'rpc.c'),
  dependencies: [base_dep, cjson_dep])

protocol_dep = declare_dependency(link_with: protocol_lib, dependencies: [base_dep, cjson_dep])
