import_needs = [storage_dep, dependency('zlib'), dependency('libxxhash')]

import_lib = static_library('import',
  files('adjacency.c', 'allowance.c', 'edgelist.c', 'vertexlist.c'),
  files('dictionary.c', 'entries.c', 'field.c', 'foreign.c', 'idlist.c', 'idsort.c', 'idtable.c',
    'import.c', 'intake.c', 'lines.c', 'lookalike.c', 'nearness.c', 'neighbors.c', 'numbering.c',
    'parsing.c', 'piles_deal.c', 'piles_drain.c', 'readers.c', 'source.c', 'spill.c', 'spool.c',
    'workspace.c'),
  dependencies: import_needs)

import_dep = declare_dependency(link_with: import_lib, dependencies: import_needs)
