update_lib = static_library('update',
  files('amend.c', 'batch.c', 'cursor.c', 'edits.c', 'removed.c', 'rewrite.c', 'update.c',
    'weights.c'),
  dependencies: import_dep)

update_dep = declare_dependency(link_with: update_lib, dependencies: import_dep)
