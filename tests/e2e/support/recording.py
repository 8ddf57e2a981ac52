"""Reads what mocks/recorder.c recorded of a server, and rebuilds its folders as a power cut could
have left them. The model promises no more than POSIX does:

- A file's data and size are durable once the file is synced. Until then each sector of each write
  may be kept or lost, in any order, and the file may have any size that it has had since.
- A name is durable once its folder is synced. Until then each change of a name may be kept or lost,
  whatever becomes of other names and of the file's data.
- A rename is atomic, and the changes of one name take effect in order.

A position is a length of the recording, and so a moment between two of the server's calls.
"""

import bisect
import collections
import copy
import functools
import os
import shutil
import struct
from pathlib import Path

from support.faults import preloading

NEW_FILE, NEW_FOLDER, NEW_SYMLINK, LINK, REMOVE, RENAME, WRITE, RESIZE, SYNC = range(9)
EVENT = struct.Struct("=Q16s16sQQQ")
SECTOR = 512
# SQLite writes this file through a mapping, which is not recorded, and resets it when it starts.
MAPPED = "catalogue.db-shm"

# `end` is the position just after the call. With `data` None, the file is resized to `offset`.
Write = collections.namedtuple("Write", "end offset data")
# `entries` maps each (folder, name) that the call changed to its new Node, or to None.
Naming = collections.namedtuple("Naming", "end entries")
Sync = collections.namedtuple("Sync", "end began")


class Node:
    """A file, a folder or a symbolic link. `data` is what it held before the first Write."""

    def __init__(self, kind, data=b""):
        self.kind, self.data = kind, data
        self.writes, self.syncs = [], []

    def until(self, position):
        """A copy that lacks what happened later."""
        node = Node(self.kind, self.data)
        node.writes = [write for write in self.writes if write.end <= position]
        node.syncs = [sync for sync in self.syncs if sync.end <= position]
        return node

    def synced_until(self, position):
        """The changes that end by the position which this returns are durable."""
        return max((sync.began for sync in self.syncs if sync.end <= position), default=0)

    def content(self, position, keeps, pick_size):
        """The file's bytes. keeps() decides on each sector and truncation that is not durable."""
        content, durable = bytearray(self.data), self.synced_until(position)
        sizes = [len(content)]
        for end, offset, data in self.writes:
            if end > position:
                break
            sizes.append(offset if data is None else max(sizes[-1], offset + len(data)))
            if end <= durable:
                _apply(content, offset, data)
                del sizes[:-1]
            else:
                for piece in _sectors(offset, data):
                    if keeps():
                        _apply(content, *piece)
        _apply(content, pick_size(sizes), None)
        return content


def _cached_content(node):
    """What a reader sees after the last write."""
    return node.content(float("inf"), lambda: True, lambda sizes: sizes[-1])


def _apply(content, offset, data):
    content.extend(bytes(max(offset - len(content), 0)))
    if data is None:
        del content[offset:]
    else:
        content[offset:offset + len(data)] = data


def _sectors(offset, data):
    """Cuts a write into (offset, data) at the bounds of sectors."""
    if data is None:
        return [(offset, None)]
    cuts = [0, *range(SECTOR - offset % SECTOR, len(data), SECTOR), len(data)]
    return [(offset + start, data[start:stop]) for start, stop in zip(cuts, cuts[1:])]


def _inode(path):
    status = path.lstat()
    return struct.pack("=QQ", status.st_dev, status.st_ino)


def _read(path):
    """(kind, data) of what is really there."""
    if path.is_symlink():
        return NEW_SYMLINK, os.fsencode(path.readlink())
    return (NEW_FOLDER, b"") if path.is_dir() else (NEW_FILE, path.read_bytes())


class Recording:
    """Of all that servers started with `env` do below the folder `root`. What it holds beforehand
    counts as durable."""

    def __init__(self, library, root, file):
        self.root, self._library = root, library
        self._open(file, 0)
        self._top = Node(NEW_FOLDER)
        self._nodes = {_inode(root): self._top}  # by inode, as of the last event
        self._entries = {}  # likewise, by (folder, name)
        self._namings = []
        for path in sorted(root.rglob("*")):
            node = self._nodes.setdefault(_inode(path), Node(*_read(path)))
            self._name(0, {(self._nodes[_inode(path.parent)], path.name): node})

    def _open(self, file, position):
        with open(file, "wb") as opened:
            opened.truncate(position)
        self._file = file
        self.env = {**preloading(self._library), "GS_RECORDING": str(file)}
        self.positions = [position]  # before each event that has been loaded, and after the last

    def now(self):
        """The position that the server has reached. Any thread may ask."""
        return self._file.stat().st_size

    def load(self):
        """Reads the events that have been added since the last time."""
        with open(self._file, "rb") as file:
            file.seek(self.positions[-1])
            while len(header := file.read(EVENT.size)) == EVENT.size:
                kind, node, folder, number, name_size, data_size = EVENT.unpack(header)
                name, data = file.read(name_size), file.read(data_size)
                if len(name) + len(data) < name_size + data_size:
                    break
                self.positions.append(file.tell())
                self._add(file.tell(), kind, node, (self._nodes.get(folder), name.decode()), number,
                          data)

    def _add(self, end, kind, inode, entry, number, data):
        """Events on unknown inodes concern files outside the root, and are left out."""
        if kind in (NEW_FILE, NEW_FOLDER, NEW_SYMLINK):
            self._nodes[inode] = Node(kind, data)
        node = self._nodes.get(inode)
        if kind == REMOVE:
            self._name(end, {entry: None})
        elif node is None:
            pass
        elif kind == RENAME:
            source = (node, data.decode())
            self._name(end, {source: None, entry: self._entries[source]})
        elif kind == SYNC:
            node.syncs.append(Sync(end, number))
        elif kind in (WRITE, RESIZE):
            node.writes.append(Write(end, number, data if kind == WRITE else None))
        else:
            self._name(end, {entry: node})

    def _name(self, end, entries):
        self._entries.update(entries)
        self._namings.append(Naming(end, {entry: node for entry, node in entries.items()
                                          if entry[0]}))

    def _tree(self, position, keeps):
        """{path: Node}, parents first. keeps() decides on each Naming that is not durable."""
        entries, durable = {}, {}
        count = bisect.bisect_right(self._namings, position, key=lambda naming: naming.end)
        # Newest first, since a change that is kept brings the earlier ones of its names with it.
        for end, changed in reversed(self._namings[:count]):
            for folder, _ in changed:
                if folder not in durable:
                    durable[folder] = folder.synced_until(position)
            if any(entry in entries or end <= durable[entry[0]] for entry in changed) or keeps():
                for entry, node in changed.items():
                    entries.setdefault(entry, node)
        children = collections.defaultdict(list)
        for (folder, name), node in entries.items():
            if node:
                children[folder].append((name, node))
        found = [(Path(), self._top)]
        for path, folder in found:
            found += [(path / name, node) for name, node in children[folder]]
        return dict(found[1:])

    def _cached_tree(self):
        return self._tree(self.positions[-1], lambda: True)

    def before_syncs(self, name):
        """The positions at which a sync of a file that had this name was about to begin."""
        nodes = {node for _, entries in self._namings for entry, node in entries.items()
                 if node and entry[1] == name}
        return sorted(sync.began for node in nodes for sync in node.syncs)

    def differences(self):
        """The paths at which the real folder is not what the recording makes of it. If the server
        is idle, there are some only if it made a call that the recorder does not know."""
        self.load()
        recorded = {path: (node.kind, _cached_content(node))
                    for path, node in self._cached_tree().items()}
        real = {path.relative_to(self.root): _read(path) for path in self.root.rglob("*")}
        return sorted(str(path) for path in recorded.keys() | real.keys()
                      if recorded.get(path) != real.get(path) and path.name != MAPPED)

    def forget_syncs(self, pattern):
        """As if the files and folders that now match the pattern had never been synced."""
        for path, node in self._cached_tree().items():
            if path.match(pattern):
                node.syncs.clear()

    def _rebuild(self, tree, content):
        shutil.rmtree(self.root)
        self.root.mkdir()
        made = {}
        for path, node in tree.items():
            path = self.root / path
            if node.kind == NEW_FOLDER:
                path.mkdir(0o700)
            elif node.kind == NEW_SYMLINK:
                path.symlink_to(os.fsdecode(node.data))
            elif node in made:
                path.hardlink_to(made[node])
            else:
                path.write_bytes(content(node))
                made[node] = path

    def cut_power(self, position, rng, lose_all=False):
        """Replaces the root's contents with what a power cut at that position might leave."""
        def chance(shares):
            """Losing all and losing nothing must both be likely, so the odds are random too."""
            share = 0 if lose_all else rng.choice(shares)
            return lambda: rng.random() < share

        def content(node):
            def pick_size(sizes):
                return sizes[0] if lose_all else sizes[-1] if keeps() else rng.choice(sizes)

            keeps = chance([0, 0, 0.5, 0.95, 1])
            return node.content(position, keeps, pick_size)

        self._rebuild(self._tree(position, chance([0, 0.5, 0.9, 1])), content)

    def kill(self, position, file):
        """Replaces the root's contents with what a kill at that position would leave. Returns a
        Recording that goes on from there, in which what was not synced is still not durable."""
        twin = functools.cache(lambda node: node and node.until(position))
        later = copy.copy(self)
        later._open(file, position)
        later._top, later._entries, later._namings = twin(self._top), {}, []
        for end, entries in self._namings:
            if end <= position:
                later._name(end, {(twin(folder), name): twin(node)
                                  for (folder, name), node in entries.items()})
        tree = later._cached_tree()
        self._rebuild(tree, _cached_content)
        later._nodes = {_inode(self.root / path): node
                        for path, node in {Path(): later._top, **tree}.items()}
        return later
