"""Methods that work on a model's Markov chain."""

PROVIDES = {
    "method": {
        "ctmc": "._ctmc:Ctmc",
        "qbd": "._structured.qbd:Qbd",
        "truncation": "._structured.truncation.method:Truncation",
        "courtois": "._structured.courtois:Courtois",
        "simultaneous": "._structured.simultaneous:Simultaneous",
        "da": "._structured.da.method:Da",
    }
}
