"""Methods for product-form networks. Each solves the plain arrays of `_arrays/demands.py`."""

PROVIDES = {
    "method": {
        "mva": "._exact.mva:Mva",
        "convolution": "._exact.convolution:Convolution",
        "mom": "._exact.mom:Mom",
        "integral": "._asymptotic.integral:Integral",
        "panacea": "._asymptotic.panacea:Panacea",
        "chow": "._approximate.chow:Chow",
        "bard-schweitzer": "._approximate.bard_schweitzer:BardSchweitzer",
        "linearizer": "._approximate.linearizer:Linearizer",
        "de-souza-muntz": "._approximate.de_souza_muntz:DeSouzaMuntz",
        "aql": "._approximate.aql:Aql",
    }
}
