"""Runs Doxygen on the public part of the headers: reference.py INCLUDE_FOLDER OUTPUT_FOLDER

It fails if a public name has no comment. Overloads share a name, so one comment serves them all, and the comment on a
class serves its constructors, its destructor and its assignments. A comment `/// @private` hides a declaration that is
public only for the library's own use.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

DOCS = Path(__file__).resolve().parents[2] / "docs"

# Users call the members of these classes of `detail`, without ever naming them.
SHOWN = "BasicFlex EmbeddedProperty LinkProperty PartsProperty RelatedObjects TextIndexOption VectorIndexOption".split()

# Users call what is in this namespace as hanabox's own.
NO_ADL = re.compile(r"^(?:///.*\n)*.*namespace detail::no_adl.*\n", re.MULTILINE)
DETAIL = re.compile(r"^namespace ((?:hanabox::)?detail[\w:]*) \{\n(.*?)^\} // namespace \1\n", re.MULTILINE | re.DOTALL)
SHOWN_CLASS = re.compile(
    rf"^(?:///[^\n]*\n)*(?:template [^\n]*\n)?(?:class|struct) (?:{'|'.join(SHOWN)})\b[^;]*?\{{\n.*?^\}};\n",
    re.MULTILINE | re.DOTALL,
)
DECLARATION = re.compile(r"^(#define HANABOX_(?!DETAIL_)|(?!namespace )\w)", re.MULTILINE)


def public_part(header: str) -> str:
    return DETAIL.sub(lambda it: f"namespace {it[1]} {{\n{''.join(SHOWN_CLASS.findall(it[2]))}}}\n", header)


def copy_public_parts(include: Path, to: Path) -> None:
    for header in include.rglob("*.hpp"):
        text = public_part(NO_ADL.sub("", header.read_text()))
        if DECLARATION.search(text):
            copy = to / header.relative_to(include)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(text)


def has_comment(item: ElementTree.Element) -> bool:
    return any("".join(part.itertext()).strip() for part in item if part.tag.endswith("description"))


def names_in(compound: ElementTree.Element) -> Iterator[tuple[str, bool]]:
    """Each public declaration in a class, a namespace or a file, and whether it has a comment."""
    scope = compound.findtext("compoundname", "")
    is_class = compound.get("kind") in ("class", "struct")
    if is_class or compound.get("kind") == "concept":
        yield scope, has_comment(compound)
    own_name = scope.split("::")[-1]
    for member in compound.iterfind("sectiondef/memberdef[@prot='public']"):
        name = member.findtext("name", "")
        is_friend_class = member.get("kind") == "friend" and not member.findtext("argsstring")
        if not is_friend_class and not (is_class and name in (own_name, f"~{own_name}", "operator=")):
            yield f"{scope}::{name}", has_comment(member)
        for value in member.iterfind("enumvalue"):
            yield f"{scope}::{name}::{value.findtext('name')}", has_comment(value)


def names_without_comment(xml: Path) -> list[str]:
    found = [
        entry
        for file in xml.glob("*.xml")
        for compound in ElementTree.parse(file).iterfind("compounddef")
        for entry in names_in(compound)
    ]
    return sorted({name for name, _ in found} - {name for name, commented in found if commented})


def main(include: Path, output: Path) -> None:
    shutil.rmtree(output, ignore_errors=True)
    copy_public_parts(include, output / "include")
    subprocess.run(["doxygen", DOCS / "Doxyfile"], cwd=output, check=True)
    if missing := names_without_comment(output / "xml"):
        sys.exit("\n".join(f"{name} needs a comment that states its contract" for name in missing))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
