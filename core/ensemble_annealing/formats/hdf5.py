"""What an array in an HDF5 file would cost to read, found out without reading it."""

import math
import zlib
from typing import Any

import h5py

_FILTERS = {h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_FLETCHER32}
_CHUNK_COST = 4096  # bytes, about, that HDF5 needs to keep track of one chunk


def bytes_in_memory(key: str, item: h5py.Dataset) -> int:
    """States keep their type. Other numbers may become 8-byte floats when a run is rebuilt."""
    kept = key.endswith("states") and not _is_rescaled(item)
    size = math.prod(item.shape) * max(item.dtype.itemsize, 1 if kept else 8)
    return size + _chunk_bytes(item) + _chunk_count(item) * _CHUNK_COST if item.chunks else size


def check_storage(name: str, item: h5py.Dataset) -> None:
    """All of the array is in the file as plain numbers, and unpacks to the size that it states."""
    layout = item.id.get_create_plist()
    filters = [layout.get_filter(index)[0] for index in range(layout.get_nfilters())]
    if _is_rescaled(item) or len(set(filters) & _FILTERS) < len(filters):
        raise ValueError(f"{name!r} is rescaled or compressed as a stored run never is")
    chunks: list[Any] = []
    if item.chunks:
        item.id.chunk_iter(chunks.append)
    if item.size and not (item.id.get_storage_size() and len(chunks) >= _chunk_count(item)):
        raise ValueError(f"numbers of {name!r} are missing")
    for chunk in chunks if h5py.h5z.FILTER_DEFLATE in filters else ():
        # HDF5 inflates a chunk to its end, whatever size it should have.
        packed, most = item.id.read_direct_chunk(chunk.chunk_offset)[1], _chunk_bytes(item) + 4
        if not chunk.filter_mask and len(zlib.decompressobj().decompress(packed, most + 1)) > most:
            raise ValueError(f"{name!r} unpacks to more than its size")


def attribute(owner: h5py.HLObject, key: str) -> Any:
    """None unless it is a single value."""
    single = key in owner.attrs and owner.attrs.get_id(key).shape in ((), (1,))
    return owner.attrs[key] if single else None


def is_axis_only(item: h5py.Dataset) -> bool:
    return "not a netCDF variable" in str(attribute(item, "NAME"))


def _is_rescaled(item: h5py.Dataset) -> bool:
    return "scale_factor" in item.attrs or "add_offset" in item.attrs


def _chunk_bytes(item: h5py.Dataset) -> int:
    return math.prod(item.chunks) * item.dtype.itemsize


def _chunk_count(item: h5py.Dataset) -> int:
    if not item.chunks:
        return 0
    return math.prod(-(-size // side) for size, side in zip(item.shape, item.chunks, strict=True))
