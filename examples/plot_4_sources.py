"""
What do more sources buy?
=========================

With one temperature series, the model cannot tell that series' errors from real weather. Several
series measure the same temperature, so their differences reveal the errors. Here is the feedback
from each GMST source alone, with each ocean source, beside the feedback from all together.
The sources share their weather, so these estimates are not independent of each other.
"""

import matplotlib.pyplot as plt
import numpy as np

import ebmclim

fit = ebmclim.load().ebmss.fit()
alone = fit.ebmss.compare_sources()
columns = ["full_coefficient_of_variation", "median_coefficient_of_variation"]
print(alone[columns].to_pandas().set_axis(["all sources", "median of single"], axis=1).round(3))

feedback, rows = alone.sel(parameter="feedback"), np.arange(alone.sizes["gmst_source"])
centre, error = float(fit.feedback), float(fit.feedback_standard_error)

figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.axvspan(centre - error, centre + error, color="0.88", label="All sources")
ax.axvline(centre, color="0.2", linewidth=1)
for source, shift, colour in (("IAP", -0.14, "#0072b2"), ("NOAA", 0.14, "#e69f00")):
    one = feedback.sel(ocean_source=source)
    ax.errorbar(
        one.estimate,
        rows + shift,
        xerr=one.standard_error,
        fmt="o",
        color=colour,
        label=f"{source} ocean",
    )
ax.set_yticks(rows, alone.gmst_source.values)
ax.set(xlabel="Feedback ± one standard error (W m⁻² K⁻¹)", ylim=(len(rows) - 0.4, -0.6))
ax.spines[["top", "right"]].set_visible(False)
figure.legend(frameon=False, loc="outside upper center", ncols=3)
plt.show()
