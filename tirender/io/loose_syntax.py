"""TOML and JSON as people and scripts write them, respelt for the strict parsers."""

import re

_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_VALUE = (
    r"(?<![\w.+-])(?:(?P<number>[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?)"
    r"|(?P<switch>(?i:true|false)))(?![\w.:-]|\s*+=)"
)
_JSON_COMMENT = r"(?://|\#).*|/\*(?s:.*?)(?:\*/|\Z)"
_TOKENS = {
    "TOML": rf"""(?s:'''.*?'''|"{{3}}.*?"{{3}})|'[^'\n]*+'|\#.*|(?P<string>{_STRING})|{_VALUE}""",
    "JSON": rf"(?P<string>{_STRING})|(?P<comment>{_JSON_COMMENT})|{_VALUE}",
}


def strict(text: str, language: str) -> str:
    """Lines keep their numbers, so that the parser's errors still point to the right place."""
    if language == "TOML":  # in a list, a decimal comma could not be told from a separator
        text = re.sub(r"(?m)^([ \t]*+\w++ *+= *+[-+]?\d++),(?=\d++[ \t]*+(#|$))", r"\1.", text)
    text = re.sub(_TOKENS[language], _respelt, text)
    if language == "JSON":
        text = re.sub(rf"({_STRING})|,(?=\s*+[\]}}])", r"\1", text)
    return text


def _respelt(token: re.Match[str]) -> str:
    word = token[0]
    match token.lastgroup:
        case "comment":
            return re.sub(r"[^\n]", " ", word)
        case "switch":
            return word.lower()
        case "number" if word.lstrip("+-").isdigit():
            return str(int(word))
        case "number":
            return repr(float(word.lower().replace("d", "e")))
        case "string" if "\\" in re.sub(r'\\(["\\/bfnrt]|u[0-9a-fA-F]{4})', "", word):
            return word.replace("\\", "/")  # not escapes, so a Windows path
    return word
