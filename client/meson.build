client_lib = static_library('client',
  files('client.c', 'connect.c', 'launch.c', 'upload.c'),
  dependencies: protocol_dep)

client_dep = declare_dependency(link_with: client_lib, dependencies: protocol_dep)
