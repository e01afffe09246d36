"""Which of a column's two values is yes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mcid.data.columns import canonical_level
from mcid.data.kinds import level_for_no
from mcid.graphs.errors import InputError, excerpt, joined, shown


class Meant(NamedTuple):
    """As for `estimate`: by treatment the value that is no, and by outcome the one that is yes."""

    reference: Mapping[str, str]
    event: Mapping[str, str]

    def no_and_yes(self, name: str, levels: Sequence[str], written: Mapping[str, str]) -> list[str] | None:
        """None if neither the user nor the words say. `written` has the number behind each label."""
        stated = self.reference.get(name, self.event.get(name))
        if stated is None:
            no = level_for_no(levels)
            return None if no is None else sorted(levels, key=lambda level: level != no)
        named = [level for level in levels if canonical_level(stated) in (level, written[level])]
        if not named:
            raise InputError(f"{shown(name)} is never {excerpt(stated)}; its values are {joined(levels)}")
        no_first = sorted(levels, key=lambda level: level != named[0])
        return no_first if name in self.reference else no_first[::-1]
