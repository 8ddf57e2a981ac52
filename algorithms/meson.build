algorithms_dep = scheduler_dep
