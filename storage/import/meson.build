import_needs = [storage_dep, dependency('expat'), dependency('zlib'), dependency('libxxhash'),
  dependency('dl')]

import_needs += [dependency('libarchive'), dependency('libzstd'), dependency('liblzma'),
  cc.find_library('bz2', has_headers: ['bzlib.h'])]

import_bytes = files('inputs.c', 'source.c', 'bytes/bundle.c', 'bytes/charset.c', 'bytes/claim.c',
  'bytes/decompressor.c', 'bytes/exit_trap.c', 'bytes/inflow.c', 'bytes/members.c',
  'bytes/roster.c', 'bytes/signature.c', 'bytes/transcoder.c', 'bytes/unpack.c')

import_parsing = files('foreign.c', 'intake.c', 'lines.c', 'parsing.c', 'readers.c')

import_formats = files('formats/binary.c', 'formats/declared.c', 'formats/dimacs.c',
  'formats/document.c', 'formats/gml.c', 'formats/graphml.c', 'formats/ligra.c', 'formats/metis.c',
  'formats/mtx.c', 'formats/pajek.c', 'formats/scanner.c', 'formats/xml.c')
import_parsing += import_formats

import_tables = files('field.c', 'lookalike.c', 'numeral.c', 'formats/adjacency.c',
  'formats/edgelist.c', 'formats/konect.c', 'formats/table.c', 'formats/table_cells.c',
  'formats/table_columns.c', 'formats/table_header.c', 'formats/table_names.c',
  'formats/table_rows.c', 'formats/table_survey.c', 'formats/table_tally.c',
  'formats/table_twins.c', 'formats/vertexlist.c')

import_pipeline = files('allowance.c', 'build.c', 'haul.c',
  'dictionary.c', 'entries.c', 'idlist.c', 'idruns.c', 'idsort.c',
  'idtable.c', 'import.c', 'nearness.c', 'neighbors.c', 'numbering.c', 'piles_deal.c',
  'piles_drain.c', 'repeats.c', 'spill.c', 'spool.c', 'tally.c', 'workspace.c')

import_lib = static_library('import', import_bytes, import_parsing, import_tables, import_pipeline,
  dependencies: import_needs)

import_dep = declare_dependency(link_with: import_lib, dependencies: import_needs)
