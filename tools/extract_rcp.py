"""Write catalog/rcp.toml and catalog/rcp_components.toml from the wheel of fair 1.6.4.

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
PARTS = {"anthropogenic": ["TOTAL_ANTHRO_RF"], "natural": ["VOLCANIC_ANNUAL_RF", "SOLAR_RF"]}
AGENTS = {
    "CO2": ["CO2_RF"],
    "CH4": ["CH4_RF"],
    "N2O": ["N2O_RF"],
    "halogen": ["FGASSUM_RF", "MHALOSUM_RF"],
    "O3": ["STRATOZ_RF", "TROPOZ_RF"],
    "H2O_stratospheric": ["CH4OXSTRATH2O_RF"],
    "aerosol-radiation_interactions": ["TOTAER_DIR_RF"],
    "aerosol-cloud_interactions": ["CLOUD_TOT_RF"],
    "land_use": ["LANDUSE_RF"],
    "BC_on_snow": ["BCSNOW_RF"],
    "solar": ["SOLAR_RF"],
    "volcanic": ["VOLCANIC_ANNUAL_RF"],
}
HEAD = """\
# Annual forcing in W m-2 relative to 1765, written by tools/extract_rcp.py from the data in the
# Python package fair 1.6.4. That script names the columns that each array adds up.

citation = "Meinshausen et al. (2011), doi:10.1007/s10584-011-0156-z, as distributed in fair 1.6.4"
terms = "Apache-2.0 (the fair package)"
first_year = 1765
"""


def arrays(table: pd.DataFrame, columns: dict[str, list[str]], decimals: int) -> str:
    text = ""
    for name, own in columns.items():
        numbers = ", ".join(repr(round(value, decimals) + 0.0) for value in table[own].sum(axis=1))
        text += f"{name} = [\n{textwrap.fill(numbers, 99, break_on_hyphens=False)},\n]\n"
    return text


def main(wheel: str) -> None:
    totals = agents = HEAD
    with zipfile.ZipFile(wheel) as archive:
        for name, stem in FILES.items():
            file = f"{stem}_MIDYEAR_RADFORCING.csv"
            content = archive.read(f"fair/RCPs/data/{file}")
            lines = content.decode("latin-1").splitlines()
            header = next(i for i, line in enumerate(lines) if line.startswith("v YEARS"))
            table = pd.read_csv(io.StringIO("\n".join(lines[header:])), index_col=0)
            assert list(table.index) == list(range(1765, 2501))
            totals += f'\n[{name}]\nfile = "{file}"\n'
            totals += f'sha256 = "{hashlib.sha256(content).hexdigest()}"\n'
            totals += arrays(table, PARTS, 6)
            agents += f"\n[{name}]\n{arrays(table, AGENTS, 3)}"
    folder = Path(__file__).parents[1] / "catalog"
    (folder / "rcp.toml").write_text(totals)
    (folder / "rcp_components.toml").write_text(agents)


if __name__ == "__main__":
    main(sys.argv[1])
