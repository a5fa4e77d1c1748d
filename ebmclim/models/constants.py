"""Physical constants and assessed values that several models share."""

import math

FIRST_YEAR = 1750  # The climate is at rest before this year, and forcing is relative to it.

Z95 = 1.6448536269514722  # the normal distribution's 95th percentile

# The forcing of doubled CO2 in W m-2, with a 5-95% range of +-0.47 (IPCC AR6 WG1 chapter 7).
F2X = 3.93
F2X_STANDARD_ERROR = 0.47 / Z95
DOUBLING_YEARS = math.log(2) / math.log(1.01)

EARTH_AREA = 4 * math.pi * 6.371e6**2  # m2
YEAR = 365.2422 * 86400  # s
ZETTAJOULE = 1e21 / (EARTH_AREA * YEAR)  # in W yr m-2 of the whole Earth

# Of a world ocean, in W yr m-2 K-1 of the Earth's surface (Geoffroy et al. 2013).
CAPACITY_PER_METRE = 0.0955

# The ocean's part of the Earth's heat gain over 1971-2020, in the inventory of the Indicators of
# Global Climate Change.
OCEAN_HEAT_SHARE = 0.91
