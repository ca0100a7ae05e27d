"""process_prng.py FILE: write a bcryptprimitives.dll for wine 8, which lacks this part of Windows 10.

Rust's libraries, such as resvg, import ProcessPrng from it. This one has no code, and forwards that to RtlGenRandom.
The layout is that of Microsoft's PE format.
"""

import struct
import sys
from pathlib import Path

ADDRESS, SIZE = 0x1000, 0x200
"""Of the only section, which holds the exports."""


def exports() -> bytes:
    """The directory, its three tables of one entry each, and their strings."""
    names = [b"bcryptprimitives.dll\0", b"ProcessPrng\0", b"advapi32.SystemFunction036\0"]
    library, function, forward = (ADDRESS + 52 + sum(map(len, names[:count])) for count in range(3))
    directory = struct.pack("<12x7I", library, 1, 1, 1, ADDRESS + 40, ADDRESS + 44, ADDRESS + 48)
    return directory + struct.pack("<3I", forward, function, 0) + b"".join(names)


def headers() -> bytes:
    """Of a DLL for x86-64 with no entry point."""
    stub = b"MZ" + struct.pack("<58xI", 64)
    file = b"PE\0\0" + struct.pack("<2H12x2H", 0x8664, 1, 240, 0x2022)
    image = struct.pack("<H22xQ2I6H4x2I", 0x20B, 0x7_8000_0000, ADDRESS, SIZE, 6, 0, 0, 0, 6, 0, 2 * ADDRESS, SIZE)
    loader = struct.pack("<4x2H36x3I120x", 3, 0x100, 16, ADDRESS, SIZE)
    section = struct.pack("<8s4I12xI", b".edata", SIZE, ADDRESS, SIZE, SIZE, 0x4000_0040)
    return stub + file + image + loader + section


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    Path(sys.argv[1]).write_bytes(headers().ljust(SIZE, b"\0") + exports().ljust(SIZE, b"\0"))
