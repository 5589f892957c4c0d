"""Small binary files, built without the code under test."""

import io
import struct
import zipfile

import numpy as np


def rpc3_file(loads, dtype="<i2", **changes):
    """Frames of 4 and groups of 8, with zeros as padding. `loads` has shape (channels, samples)."""
    channels, length = np.shape(loads)
    keys = {
        "FORMAT": "BINARY_IEEE_BIG_END" if dtype[0] == ">" else "BINARY",
        "NUM_HEADER_BLOCKS": 5,
        "NUM_PARAMS": 20,
        "DELTA_T": 0.01,
        "CHANNELS": channels,
        "FRAMES": length // 4,
        "PTS_PER_FRAME": 4,
        "PTS_PER_GROUP": 8,
        **({"DATA_TYPE": "FLOATING_POINT"} if "f" in dtype else {}),
    }
    for number in range(1, channels + 1):
        keys |= {f"DESC.CHAN_{number}": f"load {number}", f"SCALE.CHAN_{number}": 1 if "f" in dtype else 0.5}
    header = "".join(f"{key:\0<32}{value!s:\0<96}" for key, value in (keys | changes).items())
    groups = np.pad(loads, [(0, 0), (0, -length % 8)]).reshape(channels, -1, 8).swapaxes(0, 1)
    return header.encode().ljust(2560, b"\0") + groups.astype(dtype).tobytes()


def npy_file(array):
    saved = io.BytesIO()
    np.save(saved, array)
    return saved.getvalue()


def dac_file(load, order=">", rate=800.0, counted=None):
    header = bytearray(512)
    struct.pack_into(f"{order}4f", header, 0, counted or len(load), rate, 0, 1 / rate)
    struct.pack_into(f"{order}i2h", header, 124, len(load), 1, 12)
    struct.pack_into(f"{order}h", header, 190, 2 if counted else 0)
    header[356:380], header[432:448] = b"Wheel force".ljust(24), b"kN".ljust(16)
    return bytes(header) + np.asarray(load, f"{order}f4").tobytes() + b"footer".ljust(64)


def openfast_file(loads, kind):
    """At 20 Hz. `loads` has shape (samples, 2), in whole quarters."""
    letters, rows = 14 if kind == 4 else 10, len(loads)
    clock = (1000, -7) if kind == 1 else (5, 0.05)
    parts = [
        struct.pack("<h", kind),
        struct.pack("<h", letters) * (kind == 4),
        struct.pack("<iidd", 2, rows, *clock),
    ]
    parts += [struct.pack("<4f", 4, 8, 100, -3) * (kind != 3), struct.pack("<i", 5), b"Hello"]
    parts += [label.ljust(letters) for label in (b"Time", b"Fx", b"My", b"(s)", b"(kN)", b"(kN-m)")]
    parts += [(50 * np.arange(rows)).astype("<i4").tobytes() * (kind == 1)]
    packed = (
        np.asarray(loads, "<f8") if kind == 3 else np.add(np.multiply(loads, [4, 8]), [100, -3]).astype("<i2")
    )
    return b"".join([*parts, packed.tobytes()])


def catman_file(channels):
    """Each channel is its name, unit, step in milliseconds, bytes in a sample, and values."""

    def text(value):
        return struct.pack("<h", len(value)) + value.encode("cp1252")

    headers, data = b"", b""
    for number, (name, unit, step, size, values) in enumerate(channels):
        extended = struct.pack("<dd124xB7x", 45355.5, step, {8: 0, 4: 1, 2: 2}[size])
        headers += struct.pack("<hi", number, len(values)) + text(name) + text(unit) + text("a note")
        headers += struct.pack("<hhdi", 0, 8, 45355.5, 148) + extended
        headers += struct.pack("<3Bdh", 0, 0, 1, 2.5, 0) + text("") + struct.pack("<i", 0)
        if size == 2:
            data += struct.pack("<dd", -100, 32667) + np.add(values, 100).astype("<u2").tobytes()
        else:
            data += np.asarray(values, f"<f{size}").tobytes()
    start = (
        text("rig 4") + text("") * 32 + struct.pack("<hi", len(channels), 0) + bytes(4 * len(channels) + 4)
    )
    return struct.pack("<hi", 5012, 6 + len(start + headers)) + start + headers + data


def imc_file(load):
    """One channel of 16-bit integers at 200 Hz, times 0.5 plus 1."""

    def key(name, version, body):
        body = body.encode() if isinstance(body, str) else body
        return b"|%s,%d,%d,%s;" % (name.encode(), version, len(body), body)

    size = 2 * len(load)
    return b"".join(
        [
            b"|CF,2,1,1;|CK,1,3,1,1;",
            key("CG", 1, "1,1,1"),
            key("CD", 2, "5.0E-03,1,1,s,0,0,0,0.0,1"),
            key("NT", 1, "4,3,2024,10,15,0.0"),
            key("CC", 1, "1,1"),
            key("CP", 1, "1,2,4,16,0,0,1,0"),
            key("CR", 1, "1,0.5,1.0,1,2,kN"),
            key("CN", 1, "0,0,0,2,Fz,0,"),
            key("Cb", 1, f"1,0,1,1,0,{size},0,{size},1,0.0,0.0,"),
            key("CS", 1, b"1," + np.asarray(load, "<i2").tobytes()),
        ]
    )


def zip_file(members):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return saved.getvalue()


def workbook_file(sheets):
    import openpyxl

    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def matlab_file(variables, **options):
    from scipy.io import savemat

    saved = io.BytesIO()
    savemat(saved, variables, **options)
    return saved.getvalue()


def parquet_file(columns):
    import pyarrow
    from pyarrow import parquet

    saved = io.BytesIO()
    parquet.write_table(pyarrow.table(columns), saved, row_group_size=3)
    return saved.getvalue()
