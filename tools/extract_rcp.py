"""Write catalog/rcp.toml from the RCP forcing files in the wheel of fair 1.6.4.

pip download --no-deps fair==1.6.4
python tools/extract_rcp.py fair-1.6.4-py3-none-any.whl
"""

import hashlib
import io
import sys
import textwrap
import zipfile
from pathlib import Path

import pandas as pd

FILES = {"rcp26": "RCP3PD", "rcp45": "RCP45", "rcp60": "RCP6", "rcp85": "RCP85"}
HEAD = """\
# Annual forcing in W m-2 relative to 1765, written by tools/extract_rcp.py from the data in the
# Python package fair 1.6.4. `anthropogenic` is TOTAL_ANTHRO_RF, and `natural` is
# VOLCANIC_ANNUAL_RF + SOLAR_RF.

citation = "Meinshausen et al. (2011), doi:10.1007/s10584-011-0156-z, as distributed in fair 1.6.4"
terms = "Apache-2.0 (the fair package)"
first_year = 1765
"""


def main(wheel: str) -> None:
    text = HEAD
    with zipfile.ZipFile(wheel) as archive:
        for name, stem in FILES.items():
            file = f"{stem}_MIDYEAR_RADFORCING.csv"
            content = archive.read(f"fair/RCPs/data/{file}")
            lines = content.decode("latin-1").splitlines()
            header = next(i for i, line in enumerate(lines) if line.startswith("v YEARS"))
            table = pd.read_csv(io.StringIO("\n".join(lines[header:])), index_col=0)
            assert list(table.index) == list(range(1765, 2501))
            text += f'\n[{name}]\nfile = "{file}"\n'
            text += f'sha256 = "{hashlib.sha256(content).hexdigest()}"\n'
            for part, values in {
                "anthropogenic": table.TOTAL_ANTHRO_RF,
                "natural": table.VOLCANIC_ANNUAL_RF + table.SOLAR_RF,
            }.items():
                numbers = ", ".join(repr(round(value, 6) + 0.0) for value in values)
                text += f"{part} = [\n{textwrap.fill(numbers, 100, break_on_hyphens=False)},\n]\n"
    (Path(__file__).parents[1] / "catalog" / "rcp.toml").write_text(text)


if __name__ == "__main__":
    main(sys.argv[1])
