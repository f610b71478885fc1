import io
import tracemalloc
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import ensemble_annealing as ea
from ensemble_annealing.formats import netcdf
from ensemble_annealing.formats.dataset import Dataset

RUN = (Path(__file__).parents[1] / "engine" / "stored" / "version-1.nc").read_bytes()


def altered(change):
    buffer = io.BytesIO(RUN)
    with h5py.File(buffer, "r+") as file:
        change(file)
    assert buffer.getbuffer().nbytes < 2**20
    return buffer.getvalue()


def decode(content):
    return netcdf.decode("run", content, netcdf.MOST_UPLOADED_BYTES)


def test_it_reads_what_xarray_reads():
    ours, theirs = decode(RUN), xr.load_dataset(io.BytesIO(RUN), engine="h5netcdf")
    assert set(ours.arrays) == set(theirs.variables)
    for name, variable in theirs.variables.items():
        np.testing.assert_array_equal(ours[name], variable.values, strict=True)
        assert ours.axes[name] == variable.dims


def test_every_kind_of_array_comes_back_and_unknown_ones_are_not_read():
    dataset = Dataset({"seed": 1})
    arrays = {"states": np.array([[True, False]]), "best_state": np.array([1j]), "model_a": 2.5}
    dataset.put(**arrays, model_b=np.empty((0, 3)), notes=[1, 2])
    again = decode(netcdf.encode(dataset))
    assert (again.values, set(again.arrays)) == ({"seed": 1}, {*arrays, "model_b"})
    for name, array in again.arrays.items():
        np.testing.assert_array_equal(array, dataset[name], strict=True)
        assert again.axes[name] == dataset.axes[name]


def test_a_run_that_xarray_saved_again_opens():
    buffer = io.BytesIO()
    xr.load_dataset(io.BytesIO(RUN), engine="h5netcdf").to_netcdf(buffer, engine="h5netcdf")
    np.testing.assert_array_equal(ea.load(buffer.getvalue()).dos.log_g, ea.load(RUN).dos.log_g)


@pytest.mark.parametrize("name", ["extra", "model_extra"])
def test_an_empty_variable_is_not_padded_to_its_unlimited_dimensions(name):
    def change(file):
        empty = file.create_dataset(name, (0, 0), "f8", maxshape=(None, None))
        for index, axis in enumerate("ab"):
            file.create_dataset(axis, (13_000,), "i1", maxshape=(None,)).make_scale(axis)
            empty.dims[index].attach_scale(file[axis])

    content = altered(change)
    tracemalloc.start()
    arrays = decode(content).arrays
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**22
    np.testing.assert_array_equal(arrays["log_g"], decode(RUN)["log_g"])


def replaced(name, *arguments, scale=None, **options):
    def change(file):
        del file[name]
        item = file.create_dataset(name, *arguments, **options)
        if scale:
            item.attrs["scale_factor"] = scale

    return change


def overfull(file):
    replaced("log_g", (4,), "f8", compression="gzip")(file)
    file["log_g"].id.write_direct_chunk((0,), zlib.compress(bytes(2**24)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (replaced("states", (2**29,), "i1", scale=2.0), "4.0 GB, above the limit of 1 GB"),
        (replaced("log_g", (2**29,), "i1"), "4.0 GB, above the limit"),
        (replaced("log_g", (2**24,), "f8", chunks=(1,)), "above the limit"),
        (replaced("log_g", (1,), "f8", maxshape=(None,), chunks=(2**28,)), "above the limit"),
        (replaced("log_g", (2**26,), "f8"), "'log_g' are missing"),
        (replaced("log_g", data=[1, 2], scale=2.0), "rescaled"),
        (replaced("log_g", data=[1, 2], compression="lzf"), "compressed as"),
        (overfull, "more than its size"),
    ],
)
def test_small_files_cannot_take_much_memory(change, message):
    with pytest.raises(ValueError, match=message):
        ea.load(altered(change))
