"""From any model's draws to projections, thresholds, attribution and hindcasts.

A scenario passes each of these stages once, in this order, which `pipeline` holds:

1. `loading` turns whatever the user gave into forcing by component.
   For emissions, `emitting` does that.
2. `joining` makes that forcing continue the record of the draws.
3. `running` runs the draws under it.
4. `summarising` turns their paths into the result.
"""
