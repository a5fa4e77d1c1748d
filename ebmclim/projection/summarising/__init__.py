"""The last stage: from the draws' paths to the Dataset that a call returns."""
