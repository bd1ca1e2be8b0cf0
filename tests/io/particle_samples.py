"""Small particle files, laid out byte by byte as other programs write them."""

import base64
import gzip
import io
import lzma
import struct
import zlib

import numpy as np

POSITION = np.array([[0.5, -1.25, 3.0], [1.5, 0.125, -4.0], [2.0, 0.75, 1200.5], [-2.5, 0.0, 8.0]])
VELOCITY = np.array([[1.0, 2.0, 3.0], [-4.0, 5.5, 6.0], [0.0, 0.25, 0.0], [7.0, -8.0, 9.0]])
ROWS = np.hstack([POSITION, VELOCITY])


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def paraview_vtk(binary):
    """POLYDATA 5.1 with field data, metadata, strings and colours, and a decoy velocity on the cells."""

    def block(values, dtype):
        return (np.asarray(values, dtype).tobytes() if binary else lines(values).encode()) + b"\n"

    return b"".join(
        [
            b"# vtk DataFile Version 5.1\nvtk output\n" + (b"BINARY" if binary else b"ASCII"),
            b"\nDATASET POLYDATA\nFIELD FieldData 2\nTIME 1 1 double\n" + block([[0.5]], ">f8"),
            b"Case 1 1 string\n" + (b"\xc3dam\n" if binary else b"dam\n\n"),
            b"POINTS 4 double\n" + block(POSITION, ">f8"),
            b"METADATA\nINFORMATION 1\nNAME L2_NORM_RANGE LOCATION vtkDataArray\nDATA 2 0 1\n\n",
            b"VERTICES 2 4\nOFFSETS vtktypeint64\n" + block([[0, 4]], ">i8"),
            b"CONNECTIVITY vtktypeint64\n" + block([[0, 1, 2, 3]], ">i8"),
            b"POINT_DATA 4\nSCALARS pressure float\nLOOKUP_TABLE default\n"
            + block([[np.nan, 1, 2, 3]], ">f4"),
            b"COLOR_SCALARS tint 1\n" + block([[0, 1, 1, 0]], "u1"),
            b"VECTORS Vel float\n" + block(VELOCITY, ">f4"),
            b"CELL_DATA 1\nVECTORS velocity float\n" + block([[9, 9, 9]], ">f4"),
        ]
    )


def appended_vtu(raw=True, compressor="ZLib", order="<", pieces=1, points=POSITION):
    """With no cells, and data in two chunks. Base64 encodes a block's header apart from its data."""

    def block(values):
        data = values.astype(order + "f8").tobytes()
        chunks = [data]
        header = [len(data)]
        if compressor:
            chunks = [{"ZLib": zlib, "LZMA": lzma}[compressor].compress(c) for c in (data[:64], data[64:])]
            header = [2, 64, len(data) - 64, *map(len, chunks)]
        parts = [np.array(header, order + "u8").tobytes(), b"".join(chunks)]
        return b"".join(parts if raw else map(base64.b64encode, parts))

    array = '<DataArray type="Float64" Name="{}" NumberOfComponents="3" format="appended" offset="{}"/>'
    piece = (
        f'<Piece NumberOfPoints="4" NumberOfCells="0"><Points>{array.format("Points", 0)}</Points>'
        f"<PointData>{array.format('velocity', len(block(points)))}</PointData></Piece>"
    )
    xml = (
        '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" header_type="UInt64" '
        f'byte_order="{"Little" if order == "<" else "Big"}Endian"'
        + (f' compressor="vtk{compressor}DataCompressor"' if compressor else "")
        + f"><UnstructuredGrid>{piece * pieces}</UnstructuredGrid>\n"
        f'<AppendedData encoding="{"raw" if raw else "base64"}">\n_'
    )
    return xml.encode() + block(points) + block(VELOCITY) + b"\n</AppendedData>\n</VTKFile>\n"


def bgeo(count=4):
    """With an indexed string attribute before Houdini's `v`."""
    data = b"BgeoV" + struct.pack(">9i", 5, count, 0, 0, 0, 2, 0, 0, 0)
    data += struct.pack(">H4sHiiH5s", 4, b"name", 1, 4, 1, 5, b"water")
    data += struct.pack(">H1sHi3f", 1, b"v", 3, 5, 0, 0, 0)
    return data + b"".join(struct.pack(">4fi3f", *row[:3], 1, 0, *row[3:]) for row in ROWS) + b"\x00\xff"


def ply(layout, count=4):
    """With an element before the vertices and one after."""
    names = "".join(f"property double {name}\n" for name in ("x", "y", "z", "vx", "vy", "vz"))
    header = (
        f"ply\nformat {layout} 1.0\ncomment by hand\nelement camera 1\nproperty uchar lens\n"
        f"element vertex {count}\n{names}element face 0\nproperty list uchar int vertex_indices\nend_header\n"
    )
    if layout == "ascii":
        return f"{header}7\n{lines(ROWS)}".encode()
    return header.encode() + b"\x07" + ROWS.astype(">f8" if "big" in layout else "<f8").tobytes()


def saved(save, *arrays, **named):
    file = io.BytesIO()
    save(file, *arrays, **named)
    return file.getvalue()


WITH_VELOCITY = {
    "ascii.vtk": paraview_vtk(binary=False),
    "binary.vtk": paraview_vtk(binary=True),
    "raw.vtu": appended_vtu(),
    "plain.vtu": appended_vtu(compressor=None, order=">"),
    "base64.vtu": appended_vtu(raw=False, compressor="LZMA"),
    "plain.bgeo": bgeo(),
    "zipped.bgeo": gzip.compress(bgeo(), mtime=0),
    "zipped.bgeo.gz": gzip.compress(bgeo(), mtime=0),
    "ascii.ply": ply("ascii"),
    "little.ply": ply("binary_little_endian"),
    "big.ply": ply("binary_big_endian"),
    "named.csv": ("x,y,z,vx,vy,vz\n" + lines(ROWS, ",")).encode(),
    "records.npy": saved(np.save, np.rec.fromarrays(ROWS.T, names="x,y,z,vx,vy,vz")),
    "foreign.npz": saved(np.savez_compressed, positions=POSITION, velocities=VELOCITY),
}
SAMPLES = WITH_VELOCITY | {
    "raw.xyz": POSITION.astype("<f4").tobytes(),
    "text.xyz": lines(POSITION).encode(),
    "fortran.npy": saved(np.save, np.asfortranarray(POSITION, ">f4")),
    "unnamed.npz": saved(np.savez, POSITION),
}
