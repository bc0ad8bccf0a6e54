"""Closed forms for queues, and approximations that are built on them."""

PROVIDES_BY_DEFAULT = {
    "method": {
        "formula": "._method:Formula",
        "qna": "._approximate.qna:Qna",
        "marie": "._approximate.marie:Marie",
        "residual-mva": "._approximate.residual_mva:ResidualMva",
    }
}
