library_sources = files(
  'library.c',
  # Code that the algorithms call
  'label_counts.c', 'path_counts.c', 'random.c', 'sources.c',
  # The algorithms
  'betweenness.c', 'cdlp.c', 'coloring.c', 'conductance.c', 'delta_pagerank.c', 'kcore.c',
  'louvain.c', 'mis.c', 'msf.c', 'radii.c', 'scc.c', 'scc_dfs.c', 'scc_undirected.c',
  'triangles.c', 'walks.c',
)

# The public header is all that these can find of the project.
library_lib = static_library('library', library_sources,
  include_directories: public_include,
  dependencies: m_dep)
