"""The instances of a STEP file as text (ISO 10303-21), and the references between them."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

# As for OpenCASCADE, a string ends only where a parameter can, so a lone apostrophe does no harm.
_QUOTED = r"(?>'.*?'(?=\s*(?:[,)]|/\*)))"
_STATEMENT = re.compile(rf"((?:[^';/]++|{_QUOTED}|/\*.*?\*/|/)*+);", re.DOTALL)
_INSTANCE = re.compile(r"\s*#(\d+)\s*=(.*)", re.DOTALL)
_STRING = re.compile(_QUOTED, re.DOTALL)
_COMMENT = re.compile(rf"({_QUOTED})|/\*.*?\*/", re.DOTALL)
_KIND = re.compile(r"([A-Za-z_]\w*)\s*\(")
_REFERENCE = re.compile(r"#(\d+)")
_REAL = re.compile(r"(?<![\w#.])[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?")
_ESCAPE = re.compile(r"\\X([24])\\((?:[0-9A-F]{4})+)\\X0\\|\\X\\([0-9A-F]{2})|\\S\\(.)|\\\\")
"""Characters of two or four bytes, one of one byte, one of the upper half, or a backslash."""


class Instances:
    """The instances of a file, by the numbers after their ``#``.

    Attributes:
        order: Those numbers, in the file's order.
        bodies: What follows each ``=``, without comments.
    """

    def __init__(self, text: str) -> None:
        self._text = text
        self.order: list[int] = []
        self.bodies: dict[int, str] = {}
        self._spans: dict[int, tuple[int, int]] = {}
        self._originals: dict[int, list[int]] = {}
        self._by_kind: dict[str, list[int]] = {}
        at = 0
        while statement := _STATEMENT.match(text, at):
            at = statement.end()
            plain = statement[1]
            if "/*" in plain:
                plain = _COMMENT.sub(lambda match: match[1] or "", plain)
            instance = _INSTANCE.match(plain)
            if instance:
                number = int(instance[1])
                self.order.append(number)
                self.bodies[number] = instance[2].strip()
                self._spans[number] = statement.span()
                for kind in self.kinds(number):
                    self._by_kind.setdefault(kind, []).append(number)
        self._last = max(self.order, default=0)
        self._end = self._spans[self.order[-1]][1] if self.order else 0
        self._added: list[int] = []

    def without_strings(self, number: int) -> str:
        """An instance without its strings; nothing if there is none."""
        return _STRING.sub("''", self.bodies.get(number, ""))

    def kinds(self, number: int) -> list[str]:
        """The entity of an instance; for a complex one, all of them."""
        body = self.bodies.get(number, "")
        if body.startswith("("):
            return [kind.upper() for kind in _KIND.findall(self.without_strings(number))]
        return [body.partition("(")[0].strip().upper()]

    def is_a(self, number: int, *kinds: str) -> bool:
        """Whether an instance is of one of these entities."""
        return any(kind in kinds for kind in self.kinds(number))

    def of_kind(self, pattern: str) -> list[int]:
        """The instances of the entities whose whole names match a regular expression."""
        lists = (own for kind, own in self._by_kind.items() if re.fullmatch(pattern, kind))
        return sorted({number for own in lists for number in own}, key=self._spans.__getitem__)

    def references(self, number: int) -> list[int]:
        """The instances that one refers to, in their order."""
        return [int(text) for text in _REFERENCE.findall(self.without_strings(number))]

    def original_references(self, number: int) -> list[int]:
        """The instances that one referred to before any change."""
        return self._originals.get(number) or self.references(number)

    def reals(self, number: int) -> list[float]:
        """The numbers in an instance."""
        return [float(text) for text in _REAL.findall(self.without_strings(number))]

    def strings(self, number: int) -> list[str]:
        """The strings in an instance, with their escapes resolved."""
        found = _STRING.findall(self.bodies.get(number, "").replace("\n", ""))
        return [_ESCAPE.sub(_unescaped, text[1:-1].replace("''", "'")) for text in found]

    @cached_property
    def users(self) -> dict[int, list[int]]:
        """The instances that refer to each number, be there an instance of it or not."""
        users: dict[int, list[int]] = {}
        for number, body in self.bodies.items():
            if "#" in body:
                for other in self.references(number):
                    users.setdefault(other, []).append(number)
        return users

    def below(self, numbers: Iterable[int], ends: set[int]) -> set[int]:
        """These instances and all that they refer to, though not beyond `ends`."""
        return _closure(numbers, self.references, ends)

    def above(self, number: int, ends: set[int]) -> set[int]:
        """An instance and all that refer to it, though not beyond `ends`."""
        return _closure([number], lambda used: self.users.get(used, ()), ends)

    def add(self, body: str) -> int:
        """Append an instance to the text, and give its number."""
        self._last += 1
        while self._last in self.users:
            self._last += 1
        self._added.append(self._last)
        self.order.append(self._last)
        self.bodies[self._last] = body
        return self._last

    def replace(self, number: int, body: str) -> None:
        """Change an instance in the text."""
        self._originals.setdefault(number, self.references(number))
        self.bodies[number] = body

    def text(self) -> str:
        """The file with the changes."""
        parts = []
        at = 0
        for number in sorted(self._originals, key=self._spans.__getitem__):
            start, end = self._spans[number]
            parts += [self._text[at:start], f"\n#{number}={self.bodies[number]};"]
            at = end
        added = [f"\n#{number}={self.bodies[number]};" for number in self._added]
        return "".join([*parts, self._text[at : self._end], *added, self._text[self._end :]])


def _closure(
    starts: Iterable[int], neighbours: Callable[[int], Iterable[int]], ends: set[int]
) -> set[int]:
    """All that is reached from `starts`, if the way does not go on from `ends`."""
    found = set(starts)
    waiting = list(found - ends)
    while waiting:
        new = set(neighbours(waiting.pop())) - found
        found |= new
        waiting += new - ends
    return found


def _unescaped(match: re.Match[str]) -> str:
    """The text that a match of `_ESCAPE` stands for."""
    width, wide_codes, byte_code, upper_half = match.groups()
    if wide_codes:
        encoding = "utf-16-be" if width == "2" else "utf-32-be"
        return bytes.fromhex(wide_codes).decode(encoding, "replace")
    if byte_code:
        return chr(int(byte_code, 16))
    return chr(ord(upper_half) + 128) if upper_half else "\\"
