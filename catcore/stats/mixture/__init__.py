"""Does a pair's effect differ between patients? The mixture test and its competing models.

`analyse.py` takes a pair through these steps, and `block.py` holds what it returns:

1. `scaled_pair.py` standardises the pair, and sets the samples at the detection floor apart.
2. `statistic.py` is the likelihood ratio of free slopes against a common slope, and `p_value.py` its p-value
   under permutation, which is predicted from `features.py`.
3. CAT (`catcore.estimator`) fits the lines that are reported. With a floor, `censored.py` refits them.
4. `effects.py` measures the slopes' difference and its standard error.
5. `verdict.py` weighs the subgroups against the competing models of `models.py`.

Every competing model is a case of the one likelihood in `likelihood.py`, which `optimise.py` maximises.
`regressions.py` fits the same likelihood with terms of the caller's own.
"""
