update_lib = static_library('update',
  files('batch.c', 'edits.c', 'id_cursor.c', 'removed.c', 'rewrite.c', 'update.c',
    'weight_lookup.c', 'write_overlay.c'),
  dependencies: import_dep)

update_dep = declare_dependency(link_with: update_lib, dependencies: import_dep)
