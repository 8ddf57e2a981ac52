import_dep = storage_dep
