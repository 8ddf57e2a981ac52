"""Stored pages, as docs/format.md describes them."""

import ctypes

PAGE = 4096
MANIFEST, RESULT, CHECKPOINT = 1, 9, 10
_WORD = 2**64 - 1

_hash = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
_hash.argtypes, _hash.restype = (ctypes.c_char_p, ctypes.c_size_t), ctypes.c_uint64


def _mix(word):
    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9 & _WORD
    word = (word ^ word >> 27) * 0x94d049bb133111eb & _WORD
    return word ^ word >> 31


def set_format(file, kind, number):
    """Rewrites the format number in a file's first page, with the checksum to match."""
    content = bytearray(file.read_bytes())
    content[16:20] = number.to_bytes(4, "little")
    checksum = _hash(bytes(content[8:PAGE]), PAGE - 8) ^ _mix(_mix(kind))
    content[:8] = checksum.to_bytes(8, "little")
    file.write_bytes(content)
