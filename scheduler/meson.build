scheduler_dep = storage_dep
