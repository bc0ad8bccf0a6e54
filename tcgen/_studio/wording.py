"""Messages in the words of the page, which has fields and tabs where the command line has flags."""

import re

_WORDS = {
    r"`tcgen simulate --events(?: N)?`": "Simulate with more Events",
    r"`tcgen (solve|simulate|validate|sweep|optimize)`": lambda found: found[1].capitalize(),
    r"--exact lifts the budget": "“Only exact” lifts the budget",
    r"[Ll]eave out --exact": "Untick “Only exact”",
    r"[Ll]eave out --method": "Choose the method auto",
    r"--method (?=[a-z])": "the method ",
    r"(?:an? |the )?--time\b": "“Up to time”",
    r"--(events|precision|seed|tolerance|unit)\b": lambda found: found[1].capitalize(),
    r"--distributions": "“Queue-length distributions”",
    r"--response-time(?: NODE)?": "“Response time of”",
    r"--set (\w+)=VALUE": r"a value for \1 under Parameters",
    r"--require": "Require",
    r"--minimize": "Minimise",
}
#: A last clause, or else a whole sentence, that names a flag for which the page has nothing.
_FLAG = r"(?:[^.;,]|\.(?=\S))*(?<![\w-])--[a-z][a-z-]+(?:[^.;,]|\.(?=\S))*"
_CLAUSE, _SENTENCE = (
    re.compile(rf"(?:, or|;){_FLAG}"),
    re.compile(r"(?<=\.) +[A-Z-](?:[^.]|\.(?=\S))*(?:\.|$)"),
)


def for_the_page(text: str) -> str:
    """Name the page's controls in place of flags, and leave out advice that only a command could follow."""
    if len(text) > 2000 or not ("--" in text or "`tcgen " in text):
        return text
    for pattern, words in _WORDS.items():
        text = re.sub(pattern, words, text)  # type: ignore[call-overload]
    text = _CLAUSE.sub("", text)
    return _SENTENCE.sub(lambda found: "" if re.search(r"(?<![\w-])--[a-z]", found[0]) else found[0], text)
