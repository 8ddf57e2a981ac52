import_needs = [storage_dep, dependency('expat'), dependency('zlib'), dependency('libxxhash'),
  dependency('dl')]

import_needs += [dependency('libarchive'), dependency('libzstd'), dependency('liblzma'),
  cc.find_library('bz2', has_headers: ['bzlib.h'])]

# By layer; see LAYERS.
import_sources = []
import_sources += files('support/disk_quota.c', 'support/memory_charge.c', 'support/spool.c',
  'support/workspace.c')
import_sources += files('bytes/archive_stream.c', 'bytes/byte_stream.c', 'bytes/charset.c',
  'bytes/decompressor.c', 'bytes/exit_trap.c', 'bytes/members.c', 'bytes/signature.c',
  'bytes/transcoder.c', 'bytes/unpack.c')
import_sources += files('text/field.c', 'text/input_stream.c', 'text/lines.c', 'text/numeral.c',
  'text/suspect_ids.c')
import_sources += files('ids/dictionary.c', 'ids/id_list.c', 'ids/id_runs.c', 'ids/id_sort.c',
  'ids/id_hash.c')
import_sources += files('sort/bucket_merge.c', 'sort/bucket_scatter.c', 'sort/duplicates.c',
  'sort/edge_file.c', 'sort/entries.c', 'sort/weight_merge.c')
import_sources += files('parse/edge_sink.c', 'parse/parsing.c')
import_sources += files('formats/common/declared.c', 'formats/common/document.c',
  'formats/common/scanner.c', 'formats/common/xml.c')
import_sources += files('formats/csv/cells.c', 'formats/csv/column_names.c',
  'formats/csv/columns.c', 'formats/csv/csv.c', 'formats/csv/header.c', 'formats/csv/rows.c',
  'formats/csv/similar_ids.c', 'formats/csv/sniffer.c', 'formats/csv/totals.c')
import_sources += files('formats/adjacency.c', 'formats/binary.c', 'formats/dimacs.c',
  'formats/edgelist.c', 'formats/formats.c', 'formats/gml.c', 'formats/graphml.c',
  'formats/konect.c', 'formats/ligra.c', 'formats/metis.c', 'formats/mtx.c', 'formats/pajek.c',
  'formats/reject_unknown.c', 'formats/vertexlist.c')
import_sources += files('inputs/input_files.c', 'inputs/inputs.c')
import_sources += files('order/bfs_order.c', 'order/id_order.c', 'order/neighbors.c', 'order/numbering.c')
import_sources += files('build.c', 'import.c', 'parsed_graph.c')

import_lib = static_library('import', import_sources, dependencies: import_needs)

import_dep = declare_dependency(link_with: import_lib, dependencies: import_needs)
