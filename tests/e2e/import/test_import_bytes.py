"""What lies between a user's files and the readers: compression, archives, parts and encodings."""

import base64
import bz2
import gzip
import itertools
import re
import struct
import subprocess
import tarfile
import zipfile

import pytest

from support.faults import EIO, MEMORY
from support.marks import half_wide
from support.packing import ARCHIVERS, COMPRESSORS, tar, xz, zip_, zstd
from support.rpc import ENDED, RpcError, Unanswered, eventually

_numbers = itertools.count()

PATH = b"1 2\n2 3\n"
HOPS = {"1": 0, "2": 1, "3": 2}
LONG = b"".join(b"%d %d\n" % (k, k * 7919 % 10007) for k in range(20000))


def flip(data, place):
    changed = bytearray(data)
    changed[place] ^= 0x10
    return bytes(changed)


@pytest.fixture
def client(module_server):
    return module_server.client


def load(client, content, **options):
    return client.import_graph(f"b{next(_numbers)}", content, **options)


def hops(client, summary, source=1):
    return client.run(summary["name"], "bfs", source=source)


def refusal(client, content, kind="invalid", **options):
    record = client.upload("refused", content, **options)
    assert record["state"] == "failed" and record["error"]["kind"] == kind, record
    return record["error"]["message"]


@pytest.mark.parametrize("name", COMPRESSORS)
def test_streams_may_be_joined_anywhere_and_padded(client, name):
    pack = COMPRESSORS[name]
    summary = load(client, pack(PATH[:5]) + pack(b"") + pack(PATH[5:]) + bytes(512))
    assert (summary["compression"], summary["encoding"]) == (name, "UTF-8")
    assert hops(client, summary) == HOPS


def test_a_file_may_be_compressed_twice_but_no_more(client):
    twice = gzip.compress(xz(PATH))
    assert load(client, twice)["compression"] == "xz+gzip"
    assert "more than twice" in refusal(client, gzip.compress(twice))


@pytest.mark.parametrize("name", COMPRESSORS)
def test_a_cut_or_damaged_stream_is_refused_with_its_place(client, name):
    packed = COMPRESSORS[name](LONG[:LONG.index(b"\n2000 ")])
    for size in (6, len(packed) // 2, len(packed) - 1):
        assert f"the {name} data is cut short at byte {size};" in refusal(client, packed[:size])
    for bad in (flip(packed, len(packed) // 2), flip(packed, -3), packed + b"1 2\n3 4\n5 6\n7 8\n"):
        assert re.search(f"the {name} data is damaged by byte \\d+ ", refusal(client, bad))


@pytest.mark.wide
def test_damage_is_not_blamed_on_the_line_that_it_spoils(client):
    text = LONG * 5
    stored = gzip.compress(text, compresslevel=0)
    assert "gzip data is damaged" in refusal(client, stored.replace(b"\n5 ", b"\n5_", 1))
    assert "line 6:" in refusal(client, gzip.compress(text.replace(b"\n5 ", b"\n5_", 1), 0))


@pytest.mark.parametrize("content, words", [
    (b"\x04\x22\x4d\x18 data", "lz4"),
    (b"7z\xbc\xaf\x27\x1c", "7z archive"),
    (b"PAR1\x15\x04", "Parquet"),
    (zip_({"[Content_Types].xml": b"<a/>", "xl/workbook.xml": b"<a/>"}), "Excel workbook"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_other_containers_are_named(client, content, words):
    assert words in refusal(client, content)


@pytest.mark.parametrize("first", ["BZh", "PK", "PAR1", "ustar"])
def test_an_id_is_no_signature(client, first):
    assert load(client, f"{first} a\n")["compression"] == "none"


@pytest.mark.parametrize("name", half_wide(ARCHIVERS))
def test_an_archive_gives_its_one_graph(client, name):
    summary = load(client, ARCHIVERS[name]({
        "é/": b"", "é/README.md": b"About it", "é/straße.txt": PATH, "__MACOSX/._x": b"\0\5"}))
    assert summary["compression"] == name
    assert {"Read from the archive: é/straße.txt.",
            "Left out of the archive: é/README.md."} <= set(summary["notes"])
    assert hops(client, summary) == HOPS


def test_the_oldest_tar_format(client, tmp_path):
    (tmp_path / "g").write_bytes(PATH)
    subprocess.run(["tar", "--format=v7", "-cf", "g.tar", "g"], cwd=tmp_path, check=True)
    assert hops(client, load(client, tmp_path / "g.tar")) == HOPS


def test_a_suitesparse_archive(client):
    banner = b"%%MatrixMarket matrix "
    summary = load(client, ARCHIVERS["tar+gzip"]({
        "web/web_coord.mtx": banner + b"array real general\n1 1\n1\n",
        "web/web.mtx": banner + b"coordinate pattern symmetric\n4 4 2\n2 1\n3 2\n",
        "web/web_year.mtx": banner + b"array integer general\n1 1\n1\n",
        "web/web_nodename.txt": b"a\nb\nc\nd\n"}))
    assert hops(client, summary) == {**HOPS, "4": None}


def test_a_konect_archive(client):
    summary = load(client, ARCHIVERS["tar+bzip2"]({
        "pond/README.pond": b"A pond", "pond/meta.pond": b"name: Pond\n",
        "pond/ent.pond.name": b"a\nb\nc\n", "pond/out.pond": b"% sym unweighted\n2 1\n3 2\n"}))
    assert not summary["directed"] and hops(client, summary) == HOPS


@pytest.mark.parametrize("name", ["zip", "tar+zstd"])
def test_a_graphalytics_archive(client, name):
    packed = ARCHIVERS[name]({
        "g-BFS": b"1 0\n", "g.v": b"1\n2\n3\n9\n", "g.e": b"2 1\n3 2\n",
        "g.properties": b"# graph.g.directed = true\ngraph.g.directed = false\n"})
    assert hops(client, load(client, packed)) == {**HOPS, "9": None}
    summary = load(client, packed, vertices="1\n2\n3\n", directed=True)
    assert (summary["vertices"], summary["directed"]) == (3, True)
    assert "Read from the archive: g.e." in summary["notes"]
    assert load(client, PATH, vertices=packed)["vertices"] == 4


SEVERAL = {"a/edges.txt": PATH, "b/edges.txt": b"7 8\n", "b/more.txt": b"8 9\n9 10\n10 11\n",
           "README": b"5 6\n6 7\n7 8\n8 9\n9 5\n"}


@pytest.mark.parametrize("name", ["zip", "tar+gzip"])
def test_the_user_chooses_among_members(client, name):
    packed = ARCHIVERS[name](SEVERAL)
    assert "--member from: a/edges.txt, b/edges.txt, b/more.txt" in refusal(client, packed)
    for member, edges in {"b/edges.txt": 1, "a": 2, "more.txt": 3, "b/*": 4, "README": 5}.items():
        assert load(client, packed, member=member)["edges"] == edges
    assert "several members called 'edges.txt'" in refusal(client, packed, member="edges.txt")
    assert re.search("no member 'c'.*b/more.txt", refusal(client, packed, member="c"))


def test_the_parts_of_a_job_in_an_archive(client):
    summary = load(client, tar({
        "out/_SUCCESS": b"", "out/.part-00000.gz.crc": b"crc\0",
        "out/part-00000.gz": gzip.compress(b"1 2"), "out/part-00001.gz": gzip.compress(b""),
        "out/part-00002.gz": gzip.compress(b"2 3")}))
    assert summary["compression"] == "gzip+tar" and hops(client, summary) == HOPS


@pytest.mark.parametrize("content, options, words", [
    (zip_({}), {}, "no files in it"),
    (tar({"README": b"Hello"}), {}, "nothing that seems to be a graph"),
    (tar({"g.txt": "other.txt"}), {}, "g.txt is a link"),
    (tar({"g.zip": zip_({"g": PATH})}), {}, "/g.zip is an archive inside an archive"),
    (tar({"g": PATH}) + tar({"g": b"7 8\n"}), {"member": "g"}, "holds g more than once"),
    (zip_({"g": PATH}, zipfile.ZIP_LZMA), {}, "other than deflate"),
    (tar({"d/g.txt": b"1 2\n3\n"}), {}, "/d/g.txt, line 2: "),
    (tar({"g.e": PATH, "g.v": b"1\n2\n"}), {}, "/g.e, line 2: the vertex '3' is not in "),
    (PATH, {"member": "g"}, "leave out --member"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_an_archive_that_cannot_serve(client, content, options, words):
    assert words in refusal(client, content, **options)


def test_a_cut_or_damaged_archive_is_refused(client):
    files = {"g.txt": LONG[:LONG.index(b"\n", 2000) + 1].ljust(2048, b"\n"), "README": b"x" * 600}
    plain = tar(files)
    for size, place in {1000: "in g.txt", 2560: "after g.txt", 2600: "after g.txt",
                        3300: "in README", 4096: "after README"}.items():
        assert f"cut short, {place} (it ends at byte {size})" in refusal(client, plain[:size])
    assert "tar archive is damaged, after g.txt" in refusal(client, flip(plain, 2561))
    assert "gzip data is cut short" in refusal(client, gzip.compress(plain)[:-2])
    stored = zip_(files, zipfile.ZIP_STORED)
    assert "zip archive is damaged, in g.txt" in refusal(client, stored.replace(b"\n5 ", b"\n6 "))
    for size in (100, len(stored) - 30):
        assert "zip archive is cut short" in refusal(client, stored[:size])


def test_each_part_has_its_own_header_compression_and_encoding(client):
    summary = load(client, [
        b"", gzip.compress("from,to,weight\nä,b,1".encode()), b"\xef\xbb\xbf\r\n",
        "weight,to,from\r\n2,ç,b\r\n".encode("utf-16"), b"from,to,weight\n",
        zip_({"x.csv": "from,to,weight\nç,d,4\n".encode("cp1252")})])
    assert summary["compression"] == "gzip, none, zip"
    assert summary["encoding"] == "UTF-8, UTF-16LE, Windows-1252"
    assert client.run(summary["name"], "sssp", source="ä") == {"ä": 0, "b": 1, "ç": 3, "d": 7}


def test_a_header_on_the_first_part_alone_holds_for_the_rest(client):
    assert hops(client, load(client, ["target,source\n2,1\n", "3,2\n"])) == HOPS


@pytest.mark.parametrize("parts", [
    ["% sym unweighted\n% 2 3 3\n2 1\n", "3 2\n", ""],
    ["# Nodes: 3 Edges: 2\n1 2\n", "2 3\n"],
    [f"graph [ directed 1 node [ id {k} ] node [ id {k + 1} ] edge [ source {k} target {k + 1} ] ]"
     for k in (1, 2)],
], ids=["KONECT", "SNAP", "GML"])
def test_what_a_first_part_declares_leaves_room_for_the_rest(client, parts):
    assert hops(client, load(client, parts)) == HOPS


def test_a_name_in_the_last_part_makes_all_ids_text(client):
    summary = load(client, ["# nothing\n", PATH, "3 x\n"])
    assert summary["records"] == 3 and "1 of the 3 parts is empty." in summary["notes"]
    assert hops(client, summary) == {**HOPS, "x": 3}


MATRIX = "%%MatrixMarket matrix coordinate pattern {}\n3 3 1\n{}\n".format


@pytest.mark.parametrize("parts, words", [
    (["1 2\n", "2 3 5\n"], "part 2 has weights and "),
    (["1 2\n", MATRIX("general", "2 3")], "differ in format"),
    ([MATRIX("general", "1 2"), MATRIX("symmetric", "3 2")], "part 2 is undirected and "),
    ([PATH, "", "4 5\n6\n"], "part 3, line 2: "),
    (["", "\n"], "no vertices"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_parts_that_do_not_fit(client, parts, words):
    assert words in refusal(client, parts)


def test_flags_settle_what_parts_disagree_on(client):
    parts = ["", MATRIX("general", "2 1"), MATRIX("symmetric", "3 2")]
    assert hops(client, load(client, parts, format="mtx", directed=False)) == HOPS
    assert hops(client, load(client, ["1 2\n", "2 3 5\n"], weight_column="none")) == HOPS
    assert hops(client, load(client, ["# none\n", "1,2,5\n2,3,5\n"], format="csv")) == HOPS


@pytest.mark.parametrize("codec, mark, hint, reported, name", half_wide([
    ("utf-8", True, None, "UTF-8", "Zoë"),
    ("utf-16-le", True, None, "UTF-16LE", "𝛼"),
    ("utf-16-be", True, "latin1", "UTF-16BE", "Zoë"),
    ("utf-16-le", False, None, "UTF-16LE", "東京都千代田区"),
    ("utf-16-be", False, None, "UTF-16BE", "Zoë"),
    ("utf-16-be", False, "utf16", "UTF-16BE", "Zoë"),
    ("utf-32-le", True, None, "UTF-32LE", "Zoë"),
    ("cp1252", False, None, "Windows-1252", "Œ€é"),
    ("cp1252", False, "cp1252", "Windows-1252", "Ã©"),
    ("koi8-r", False, "KOI8-R", "KOI8-R", "Омск"),
    ("shift_jis", False, "Shift_JIS", "Shift_JIS", "表"),
]))
def test_encodings(client, codec, mark, hint, reported, name):
    text = "\ufeff" * mark + f"a {name}\r\n{name} b"
    summary = load(client, text.encode(codec), **{"encoding": hint} if hint else {})
    assert summary["encoding"] == reported
    guessed = any(f"was read as {reported}" in note for note in summary["notes"])
    assert guessed == (not mark and not hint)
    assert hops(client, summary, "a") == {"a": 0, name: 1, "b": 2}


PADDING = (b"#" * 99 + b"\n") * 12000


def test_the_first_accent_may_come_late(client):
    summary = load(client, b"1 2\n" + PADDING + b"2 caf\xe9\n" + PADDING + b"caf\xe9 \x80")
    assert summary["encoding"] == "Windows-1252"
    assert hops(client, summary) == {"1": 0, "2": 1, "café": 2, "€": 3}


@pytest.mark.parametrize("content, hint, words", [
    (b"a \xc3\xa9\nb \xe9\n", None, "line 2: this line is not valid UTF-8, but earlier"),
    (b"a \xe9\n" + PADDING + b"b \xc3\xa9\n", None, "line 12002: this line is in UTF-8, but"),
    (b"a \xc3\xa9\n" + PADDING + b"b \xe9\n", None, "line 12002: the id '?' is not valid UTF-8"),
    (b"a b\rb c\rc \x81\r", None, "line 3: this line is not valid UTF-8 or Windows-1252"),
    (b"a b\nb \xe9\n", "utf-8", "line 2: this line is not valid UTF-8"),
    ("a b\nb c\n".encode("utf-16")[:-1], None, "line 2: the UTF-16LE text is cut short"),
    ("a b\nb ".encode("utf-16") + b"\0\xdc\n\0", None, "line 2: this line is not valid UTF-16LE"),
    (PATH, "klingon", "'klingon' is unknown"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_text_in_no_one_encoding_is_refused(client, content, hint, words):
    assert words in refusal(client, content, **{"encoding": hint} if hint else {})


@pytest.mark.parametrize("end", [b"\r", b"\r\n", b"\r\r\n"])
def test_line_ends_and_their_numbers(client, end):
    assert hops(client, load(client, PATH.replace(b"\n", end) + b"\x1a")) == HOPS
    assert "line 20002: " in refusal(client, (LONG + b"\n7\n").replace(b"\n", end))


def test_binary_edges_are_not_taken_for_text(client):
    # These ids read as a byte order mark, and as gzip's signature.
    for first in (0xfeff, 0x088b1f):
        pairs = struct.pack("<4I", first, 13, first, 0x0a0d)
        for content in (pairs, zstd(pairs)):
            summary = load(client, content, format="binary")
            assert hops(client, summary, first) == {str(first): 0, "13": 1, "2573": 1}


def test_the_size_limit_holds_for_all_files_together(start_server):
    client = start_server("--max-decompressed", "1M").client
    half = b"1 2\n" * (1 << 17)
    over = [[half, xz(half), b"1 2"], bz2.compress(b"#" * (1 << 20) + b"\n"),
            zip_({"g": half * 3}), zstd(tar({"part-0": half, "part-1": half + b"\n"}))]
    for content in over:
        assert "--max-decompressed" in refusal(client, content, "quota")
    assert load(client, [half, zip_({"g": half})])["records"] == 1 << 18


@pytest.mark.wide
def test_the_expansion_limit_holds_for_all_files_together(client):
    blank = b"#" * 1023 + b"\n"
    part = zstd(blank * (24 << 10))
    assert "--max-expansion" in refusal(client, [part, part, part], "quota")
    # Also in a member that is only passed over.
    header = tarfile.TarInfo("README")
    header.size = 72 << 20
    assert "--max-expansion" in refusal(client, zstd(header.tobuf()) + part * 3, "quota")


@pytest.mark.wide
def test_a_decoder_counts_against_the_memory(start_server):
    client = start_server("--memory", "48M").client
    mebibyte = (b"#" * 1023 + b"\n") * 1024
    assert load(client, zstd(PATH, "--long=27"))["edges"] == 2
    message = refusal(client, zstd(PATH + mebibyte * 44, "--long=27", "-1"), "quota")
    assert "decompressing it needs" in message and "raise --memory" in message


ALPHABETS = {"utf-8": "aé€東𝛼", "utf-8-sig": "aé€東𝛼", "utf-16": "aé€東𝛼", "utf-16-be": "abcé東",
             "cp1252": "aéü"}


def disguise(rng, lines, codec):
    """The lines as one file, in a random wrapping."""
    end = rng.choice(["\n", "\r\n", "\r"])
    # Long comments move the edges across the ends of buffers.
    comment = "#" + "x" * rng.randrange(50, 99) + end
    filler = comment * rng.choice([0, 0, 65536 // len(comment) - 2, 262144 // len(comment) - 2])
    data = (filler + end.join(lines) + rng.choice(["", end])).encode(codec)
    if lines and rng.random() < 0.3:
        return rng.choice(list(ARCHIVERS.values()))({"README": b"?", "graph": data})
    pack = rng.choice([bytes, *COMPRESSORS.values()])
    cut = rng.randrange(len(data) + 1)
    return pack(data[:cut]) + pack(data[cut:])


def test_any_wrapping_gives_the_same_graph(client, rng, trials):
    for _ in range(trials(4, 600)):
        codec = rng.choice(list(ALPHABETS))
        names = [f"v{k}" + "".join(rng.choices(ALPHABETS[codec], k=rng.randrange(6)))
                 for k in range(rng.randrange(4, 120))]
        # In a tree, every edge and weight shows in the distances.
        distances = {names[0]: 0}
        lines = []
        for place, name in enumerate(names[1:], 1):
            parent, weight = rng.choice(names[:place]), rng.randrange(1, 1000)
            distances[name] = distances[parent] + weight
            lines.append(f"{parent} {name} {weight}")
        rng.shuffle(lines)
        cuts = [0, *sorted(rng.choices(range(len(lines) + 1), k=rng.randrange(4))), len(lines)]
        summary = load(client, [disguise(rng, lines[start:stop], codec)
                                for start, stop in zip(cuts, cuts[1:])])
        assert summary["records"] == len(lines)
        assert client.run(summary["name"], "sssp", source=names[0]) == distances


def test_random_damage_never_changes_a_graph(client, rng, trials):
    text = b"".join(b"%d %d %d\n" % (k, k + 1, k) for k in range(200))
    packs = [*(pack(text) for pack in COMPRESSORS.values()), zip_({"g": text}),
             ARCHIVERS["tar+xz"]({"g": text})]
    for _ in range(trials(12, 3000)):
        packed = rng.choice(packs)
        place = rng.randrange(10, len(packed))
        record = client.upload(f"b{next(_numbers)}", rng.choice([packed[:place],
                                                                 flip(packed, place)]))
        if record["state"] == "done":
            distances = client.run(record["summary"]["name"], "sssp", source=0)
            assert distances == {str(k): k * (k - 1) // 2 for k in range(201)}
        else:
            assert record["error"]["kind"] == "invalid", record


def import_with_fault(server, faults, parts, fault, nth, lasting=False):
    """The last record of a dry run, or None if the fault met something else."""
    with server.connect() as client:
        upload = client.call("graph.import_begin", graph=f"b{next(_numbers)}",
                             dry_run=True)["upload"]
        for number, part in enumerate(parts):
            more = {"next_file": f"part {number}"} if number else {}
            client.call("graph.import_data", upload=upload, data=base64.b64encode(part).decode(),
                        **more)
        faults.arm(fault, nth, lasting)
        try:
            return client.wait(client.call("graph.import_commit", upload=upload)["job"])
        except (RpcError, Unanswered, ConnectionError):
            return None
        finally:
            faults.disarm()
            eventually(lambda: all(job["state"] in ENDED
                                   for job in server.client.call("job.list")["jobs"]), "the import")


def check_faults(server, faults, parts, edges, fault, choose):
    """Fails the calls that choose(all of them) picks, one in each import."""
    for _ in range(2):  # the first also loads what the libraries keep
        right = import_with_fault(server, faults, parts, fault, 2**60)["summary"]
    failures = 0
    for nth in choose(range(1, faults.counted + 1)):
        record = import_with_fault(server, faults, parts, fault, nth)
        assert server.process.poll() is None, (nth, server.log()[-1000:])
        if record and record["state"] == "done":
            assert record["summary"]["edges"] == edges
            assert record["summary"]["notes"] == right["notes"], nth
        elif record:
            assert record["error"]["kind"] == ("busy" if fault == MEMORY else "io"), (nth, record)
            failures += 1
    return failures


@pytest.mark.parametrize("fault", half_wide([MEMORY, EIO]), ids=["memory", "I/O"])
def test_a_failed_call_is_not_blamed_on_the_files(start_server, faults, rng, trials, fault):
    parts = [ARCHIVERS["tar+xz"]({"a": xz(gzip.compress(b"1 2\n"))}), zip_({"b": zstd(b"2 3\n")}),
             bz2.compress("3 é\n".encode("cp1252"))]
    check_faults(start_server(env=faults.env), faults, parts, 3, fault,
                 lambda calls: rng.sample(calls, min(len(calls), trials(8, 2000))))


@pytest.mark.parametrize("name", ["tar+gzip", "zip"])
def test_no_failed_allocation_in_an_archive_ends_the_server(start_server, faults, name):
    """libarchive calls exit() when it cannot allocate a member's name."""
    archive = ARCHIVERS[name]({"données/" + "long " * 30 + "name.txt": PATH})
    assert check_faults(start_server(env=faults.env), faults, [archive], 2, MEMORY, list) > 10
