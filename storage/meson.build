storage_dep = base_dep

subdir('import')
