"""The code blocks of Markdown, R Markdown and Quarto, and which of them are run when the report is made."""

import re
from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from mcid.graphs.errors import excerpt

R, PYTHON, DIAGRAM, UNSAID = "r", "python", "diagram", ""
LANGUAGES = {
    **dict.fromkeys(("r", "rscript", "ir", "webr", "webr-r", "splus"), R),
    **dict.fromkeys(("python", "python3", "py", "ipython", "ipython3", "pyodide"), PYTHON),
    **dict.fromkeys(("mermaid", "dot", "graphviz", "dagitty", "tikz", "lavaan"), DIAGRAM),
    **dict.fromkeys(("", "text", "txt", "plain"), UNSAID),
}
_FENCE = r"[ \t>]*+(?P<marks>`{3,}+|~{3,}+)[ \t]*+\{{0,2}[ \t]*+[.=]?(?P<language>[\w-]*+)(?P<options>[^`]*+)"
_EXECUTABLE = r"(?i)[ \t>]*+```++\s*+\{(?:r|python3?)(?:[ ,].*)?\}\s*+"
_OPTION = r""""[^"\n]*+"|'[^'\n]*+'|(?<![\w.-])([\w.-]++)\s*+[=:]\s*+(?:#\|[\s-]*+)?(?=(c\([^()]*+\)|[^,}\n]*+))"""
_YES, _NO = ("T", "TRUE", "true", "True", "yes"), ("F", "FALSE", "false", "False", "no")
_BRINGS_CODE = ("child", "file", "code", "ref.label", "ref-label")
_MAY_CHANGE_EVAL = ("engine", "opts.label", "opts-label")
_INLINE = r"(?<!`)`(?:r[ #]|\{r\} )([^`]++)`"
_INCLUDE = r"(?<!\{)\{\{<\s*+include\s++([^>\n]+?)\s*+>\}\}"
_PLAIN_SETTINGS = r"opts_chunk\$(?:get\(|set\(\s*+(?:list\(\s*+)?[\w.]++\s*+=)"


class Runs(Enum):
    SURELY = 1
    PERHAPS = 2  # it is code to run, but switched off, as for a step that was done by hand
    NEVER = 3  # it is only shown


class Chunk(NamedTuple):
    language: str
    text: str
    line: int  # of its first line
    name: str = ""
    runs: Runs = Runs.SURELY


def options_of(body: str, header: str = "") -> dict[str, str]:
    text = header + "\n" + "\n".join(re.findall(r"(?m)^[ \t]*+(?:#|%%|//)\|.*", body))
    return {key: value.strip() for key, value in re.findall(_OPTION, text) if key}


def is_switched_off(options: dict[str, str]) -> bool:
    return options.get("eval", _YES[0]) not in _YES or any(key in options for key in _MAY_CHANGE_EVAL)


class Report:
    def __init__(self, text: str, first_line: int = 1) -> None:
        self.chunks: list[Chunk] = []
        self.notes: list[str] = []
        self.has_code_to_run = _has_code_to_run(text)
        settings = re.match(r"(?s)\s*+---[ \t]*+\n(.*?\n)(?:---|\.\.\.)", text)
        front = re.sub(r"(?m)(?:^|\s)#.*", "", settings[1]) if settings else ""
        execute = "".join(block for _, block in re.findall(r"(?m)^([ \t]*+)execute:(.*\n(?:\1[ \t].*\n)*+)", front))
        self._off_by_default = _sets_eval(front)  # a chunk's own eval=TRUE overrides that
        self._all_off = bool(re.search(rf"(?:^|enabled:)\s*+(?:{'|'.join(_NO)})\b", execute))
        self._in_comment = False
        self._read(text, first_line)

    def _read(self, text: str, first_line: int, is_quoted: bool = False) -> None:
        for opening, body, line in _blocks(text, first_line):
            if opening is not None:
                self._add_block(opening, body, line, is_quoted)
            elif not is_quoted:
                self._add_prose(body, line)

    def _add_prose(self, text: str, line: int) -> None:
        for included in re.findall(_INCLUDE, text):
            self.notes.append(f"line {line}: what include brings in, {excerpt(included)}, is not read")
        for code in re.findall(_INLINE, text) if self.has_code_to_run else ():
            if re.search(r"<-|->|^\s*+[\w.()]++\s*+=[^=]|assign|source|knit|opts_", code):  # the rest only print
                self._add_code(Chunk(R, code, line), {}, "<!--" in text)
        if marks := re.findall(r"<!--|-->", re.sub(r"`[^`]*+`", "", text)):
            self._in_comment = marks[-1] == "<!--"

    def _add_block(self, opening: re.Match[str], body: str, line: int, is_quoted: bool) -> None:
        language, options = LANGUAGES.get(opening["language"].casefold()), options_of(body, opening["options"])
        label = re.match(r"[ ,]++([\w-]++)(?!\s*+=)", opening["options"])
        chunk = Chunk(language or UNSAID, body, line, label[1] if label else options.get("label", "").strip("\"'"))
        is_executable = bool(re.fullmatch(_EXECUTABLE, opening[0]))
        if (is_executable or language == DIAGRAM) and options.get("eval") not in _NO:
            self._note_what_is_brought_in(chunk, options)
        if is_executable:
            self._add_code(chunk, options, is_quoted)
        elif "{" not in opening[0] and not is_quoted and _has_code_to_run(body):
            self._read(body, line, is_quoted=True)  # knitr runs a chunk even inside a longer fence
        elif language is not None and not is_quoted and not (language == DIAGRAM and "file" in options):
            self.chunks.append(chunk._replace(runs=Runs.NEVER))

    def _note_what_is_brought_in(self, chunk: Chunk, options: dict[str, str]) -> None:
        sources = [f"{key} brings in, {options[key][:70]}," for key in _BRINGS_CODE if key in options]
        sources += [f"{name[:70]} brings in" for name in re.findall(r"(?m)^\s*+(<<.+>>)\s*+$", chunk.text)]
        self.notes += [f"line {chunk.line - 1}: what {source} is not read" for source in sources]

    def _add_code(self, chunk: Chunk, options: dict[str, str], is_hidden: bool) -> None:
        is_off = self._all_off or is_switched_off(options) or (self._off_by_default and "eval" not in options)
        is_replaced = any(key in options for key in _BRINGS_CODE)
        # knitr runs a chunk that is commented out, though its author seldom means that.
        is_doubtful = is_off or is_replaced or is_hidden or self._in_comment
        self.chunks.append(chunk._replace(runs=Runs.PERHAPS if is_doubtful else Runs.SURELY))
        if chunk.language == R and options.get("eval") not in _NO:
            code = re.sub(r"""("[^"\n]*+"|'[^'\n]*+')|#.*""", r"\1", chunk.text)
            if "opts_chunk" in code:
                self._off_by_default |= _sets_eval(code) or "opts_chunk" in re.sub(_PLAIN_SETTINGS, "", code)
            self._all_off |= "knit_exit" in code or ("opts_hooks" in code and "eval" in code)


def _has_code_to_run(text: str) -> bool:
    return any(re.fullmatch(_EXECUTABLE, line) for line in text.split("\n"))


def _sets_eval(settings: str) -> bool:
    """Whether these may switch evaluation off."""
    values = re.findall(r"""(?<![\w.-])eval["'`]?\s*+[=:]\s*+([^,)}\n]*+)""", settings)
    return any(value.strip() not in _YES for value in values)


def _blocks(text: str, first_line: int) -> Iterator[tuple[re.Match[str] | None, str, int]]:
    """Each fenced block with its opening, and each line between them with None."""
    opening, start = None, 0
    lines = [*text.split("\n"), "`" * 99]  # a block that is left open ends with the text
    for number, line in enumerate(lines):
        fence = re.fullmatch(_FENCE, line)
        if opening is None and fence is None:
            yield None, line, first_line + number
        elif opening is None:
            opening, start = fence, number + 1
        elif fence and not fence["language"] and len(fence["marks"]) >= len(opening["marks"]):
            yield opening, "\n".join(lines[start:number]), first_line + start
            opening = None
