"""The first fit is answered by plain Python, while another process compiles."""

import contextlib
import os
import socket
import subprocess
import sys
import warnings

import numpy as np
import pytest
import xarray as xr

import ebmclim
from ebmclim.estimation.fit import warmup
from ebmclim.runtime.other_process import OtherProcess


def with_gaps(ds):
    ds["gmst"][10:14, 0] = np.nan
    ds["ocean_heat_content"][:20] = np.nan
    return ds


@pytest.mark.filterwarnings("ignore::ebmclim.EbmclimWarning")
@pytest.mark.parametrize(
    ("edit", "options"),
    [
        (with_gaps, {"efficacy": 1.3, "gmst_offsets": True}),
        (xr.Dataset.copy, {"forcing_error_break": 1990, "fixed": {"deep_ocean_heat_capacity": 90}}),
    ],
)
def test_plain_python_gives_the_compiled_fit_to_the_bit(simulated, monkeypatch, edit, options):
    ds = edit(simulated)
    compiled = ds.ebmss.fit(threads=1, **options)
    monkeypatch.setattr(warmup, "is_loaded", lambda function: False)
    # Nothing may fall back on the machine code, which would make this a test of that alone.
    monkeypatch.setattr(warmup, "suppress", lambda *errors: contextlib.nullcontext())
    monkeypatch.setattr(warmup, "_is_compiled_later", lambda: True)
    plain = ds.ebmss.fit(**options)
    xr.testing.assert_equal(plain, compiled)


FIRST_FIT = """
import ebmclim
from ebmclim.models.two_layer.tuned.optimiser import descend
fit = ebmclim.load("simulated").ebmss.fit(threads=2)
print(fit.ecs.item().hex(), len(descend.signatures))
"""


def test_a_script_that_fits_once_does_not_wait_and_leaves_the_machine_code(fit, tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-W", "ignore", "-c", FIRST_FIT]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)

    first, second = run(), run()
    assert first.stdout.split() == [fit.ecs.item().hex(), "0"]
    assert "in the background" in first.stderr
    assert second.stdout.split() == [fit.ecs.item().hex(), "1"]
    assert "compiling" not in second.stderr


def test_another_process_hands_back_its_result_and_its_warnings():
    other = OtherProcess(divmod, 7, 2)
    assert other.result("Dividing") == (3, 1)
    other.close()
    other = OtherProcess(warnings.warn, "Take care.", ebmclim.EbmclimWarning)
    with pytest.warns(ebmclim.EbmclimWarning, match="Take care"):
        other.result("Warning")
    other.close()


def test_a_failure_in_another_process_gives_nothing():
    other = OtherProcess(divmod, 7, 0)
    assert other.result("Dividing") is None
    other.close()
    assert not other.file.exists()


CALLER = """
import time
from ebmclim.runtime.other_process import OtherProcess
code = "import socket; line = socket.create_connection(('127.0.0.1', {port})); line.recv(1)"
other = OtherProcess(exec, code)
time.sleep(120)
"""


def test_another_process_ends_when_its_caller_is_killed(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        command = [sys.executable, "-c", CALLER.format(port=server.getsockname()[1])]
        with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}) as caller:
            try:
                line, _ = server.accept()
            finally:
                caller.kill()
        with line:
            line.settimeout(30)
            assert line.recv(1) == b""  # The other end closes only when its process ends.
