import numpy as np
import pytest

from benchmarks.harness.models import info_of
from nextfreq.exports import ExportOptions, export
from nextfreq.readers import parse_sweep
from nextfreq.sweep_data import SweepData


@pytest.mark.parametrize("format", ["touchstone", "touchstone2", "csv", "npz"])
@pytest.mark.parametrize(
    ("ports", "parameter", "unit"), [(1, "Z", "rad/s"), (2, "S", "GHz"), (3, "Y", "THz"), (11, "S", "Hz")]
)
def test_an_export_reads_back(format, ports, parameter, unit):
    frequencies = np.array([0, 1 / 3, 2, 7.5])
    values = np.random.default_rng(0).normal(size=(4, ports, ports, 2)) @ [1, 1j]
    info = info_of(
        name="freq; re; im", band=(0, 8), unit=unit, parameter=parameter, reference_impedance=[75.0]
    )
    samples = SweepData.of_session(frequencies, values, info)
    file = export(ExportOptions(format=format, source="samples"), info, samples=samples)

    data = parse_sweep(file.content, f"export{file.suffix}").in_unit(unit)
    np.testing.assert_allclose(data.frequencies, frequencies, rtol=1e-15)
    np.testing.assert_allclose(data.values, values, rtol=1e-15)
    assert data.parameter == parameter
    assert parameter != "S" or data.reference_impedance == (75,)
