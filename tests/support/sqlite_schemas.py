"""Random SQLite databases, and a comparison of one with what comes back from a store."""

import random
import sqlite3
from contextlib import closing
from dataclasses import dataclass, field

WORDS = ["id", "name", "Order", "class", "log", "time", "a b", 'say "hi"', "größe", "名前", "9 lives", "it's", "x;--"]
WORDS += ["rowid", "Type", "errno", "std", "value", "user_id", "ItemId", "Item", "st_mtime", "position", "Items"]
TEXTS = ["", " ", "a", "A", "é", "É", "=1+1", "12", "1e3", "x\0y", "line\r\nbreak", "\U0001f600", "'", "long " * 300]


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


def listed(names):
    return ", ".join(map(quoted, names))


def any_integer(rng):
    return rng.choice([0, -1, 2**63 - 1, -(2**63), 2**53 + 1, rng.randrange(-99, 99), rng.getrandbits(40)])


def any_real(rng):
    return rng.choice([0.1, -2.5, 1e300, 5e-324, float("inf"), 3.0, rng.random()])


def any_value(rng):
    return rng.choice([any_integer(rng), any_real(rng), rng.choice(TEXTS), rng.randbytes(rng.randrange(4))])


def any_day(rng):
    return f"{rng.choice([1, 1969, 2021, 9999]):04}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"


def any_time(rng):
    return f"{any_day(rng)} {rng.randrange(24):02}:{rng.randrange(60):02}:07{rng.choice(['', '.250', '.001'])}"


VALUES = {
    "INTEGER": any_integer,
    "BIGINT": lambda rng: rng.choice([rng.randrange(9)] * 20 + ["n/a", 0.5]),
    "REAL": any_real,
    "VARCHAR(20)": lambda rng: rng.choice(TEXTS),
    "TEXT COLLATE NOCASE": lambda rng: rng.choice(TEXTS),
    "BLOB": lambda rng: rng.randbytes(rng.choice([0, 1, 16, 5000])),
    "": any_value,
    "BOOLEAN": lambda rng: rng.choice([0, 1] * 20 + [2]),
    "NUMERIC(10,2)": lambda rng: rng.choice([rng.randrange(-9999, 9999) / 100, 0.1 + 0.2, 1e22, any_integer(rng)]),
    "DATE": lambda rng: rng.choice([any_day(rng)] * 30 + ["2021-02-30"]),
    "DATETIME": any_time,
    "TIMESTAMP": lambda rng: rng.choice([f"2021-01-31 10:00:00.{rng.randrange(999):03}001", "1999-12-31 23:59:59"]),
}
DEFAULTS = {
    "INTEGER": "-7",
    "REAL": "2.5",
    "VARCHAR(20)": "'it''s'",
    "NUMERIC(10,2)": "1.5",
    "": "'x'",
    "BLOB": "x'00'",
}

# The types of a key's columns, what follows the table, and the key of a row by its number.
KEYS = [
    (["INTEGER"], "", lambda n: (3 * n + 1,)),
    (["INTEGER"], "", lambda n: (2**63 - 1 - n * n,)),
    (["INTEGER"], "", lambda n: (2 - n,)),
    (["INT"], "", lambda n: (1000 - n,)),
    (["INTEGER"], "WITHOUT ROWID", lambda n: (n * 7 % 101,)),
    (["TEXT"], "", lambda n: (f"k{n * 7 % 101}",)),
    (["TEXT COLLATE NOCASE"], "WITHOUT ROWID", lambda n: (f"{'éÉ'[n % 2]}{n // 2}",)),
    (["BLOB"], "", lambda n: (bytes([n]),)),
    (["INTEGER", "TEXT"], "", lambda n: (n // 3, "abc"[n % 3])),
    (["TEXT", "INTEGER"], "WITHOUT ROWID", lambda n: ("zyx"[n % 3], -n)),
    ([], "", lambda _: ()),
]


def unused_name(rng, taken):
    name = rng.choice([word for word in WORDS if word.lower() not in {it.lower() for it in taken}])
    taken.append(name)
    return name


@dataclass
class Table:
    name: str
    key_types: list
    ending: str
    keys: list
    columns: list = field(default_factory=list)


def reference(rng, columns, parent):
    named = f"({listed(parent.columns[: len(columns)])})" if rng.random() < 0.5 else ""
    rule = rng.choice(["", "ON DELETE CASCADE", "ON DELETE SET NULL", "ON DELETE RESTRICT"])
    return f"FOREIGN KEY ({listed(columns)}) REFERENCES {quoted(parent.name)}{named} {rule}"


def fill_table(rng, database, table, parents):
    lines = [f"{quoted(name)} {kind}" for name, kind in zip(table.columns, table.key_types, strict=True)]
    rules = [f"PRIMARY KEY ({listed(table.columns)})"] if table.key_types else []
    rows = [list(key) for key in table.keys]
    for _ in range(rng.randint(1, 5)):
        kind, is_optional = rng.choice(list(VALUES)), rng.random() < 0.6
        default = f"DEFAULT {DEFAULTS[kind]}" if kind in DEFAULTS and rng.random() < 0.5 else ""
        lines.append(f"{quoted(unused_name(rng, table.columns))} {kind} {'' if is_optional else 'NOT NULL'} {default}")
        for row in rows:
            row.append(None if is_optional and rng.random() < 0.2 else VALUES[kind](rng))
    for parent in rng.choices(parents, k=rng.randrange(3)) if parents else []:
        is_optional = not parent.keys or rng.random() < 0.6
        names = [unused_name(rng, table.columns) for _ in parent.key_types]
        for name, kind in zip(names, parent.key_types, strict=True):
            lines.append(f"{quoted(name)} {kind} {'' if is_optional else 'NOT NULL'}")
        rules.append(reference(rng, names, parent))
        for row in rows:
            row.extend(rng.choice(parent.keys + [[None] * len(names)] * (5 if is_optional else 0)))
    name = quoted(table.name)
    database.execute(f"CREATE TABLE {name} ({', '.join(lines + rules)}) {table.ending}")
    rng.shuffle(rows)
    database.executemany(f"INSERT INTO {name} VALUES ({', '.join('?' * len(table.columns))})", rows)
    for number in range(rng.randrange(3)):
        columns = listed(rng.sample(table.columns, min(rng.randint(1, 3), len(table.columns))))
        index = f"INDEX {quoted(f'{table.name} {number}')} ON {name} ({columns})"
        try:
            database.execute("CREATE UNIQUE " + index)
        except sqlite3.IntegrityError:
            database.execute("CREATE " + index)


def add_pairs(rng, database, number, owner, target):
    pairs = {(rng.choice(owner.keys)[0], rng.choice(target.keys)[0]) for _ in range(30)}
    rules = ", ".join([reference(rng, ["a"], owner), reference(rng, ["b"], target)])
    key = rng.choice(["", "PRIMARY KEY (a, b),"])
    database.execute(f"CREATE TABLE pairs{number} (a {owner.key_types[0]}, b {target.key_types[0]}, {key} {rules})")
    database.executemany(f"INSERT INTO pairs{number} VALUES (?, ?)", sorted(pairs))


def make_database(path, seed):
    """Its foreign keys point at any table with a key: earlier ones, later ones and their own."""
    rng = random.Random(seed)
    names, tables = [], []
    for _ in range(rng.randint(1, 5)):
        types, ending, key_at = rng.choice(KEYS)
        table = Table(unused_name(rng, names), types, ending, [key_at(n) for n in range(rng.choice([0, 1, 9, 40]))])
        for _ in types:
            unused_name(rng, table.columns)
        tables.append(table)
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA encoding = '{rng.choice(['UTF-8', 'UTF-8', 'UTF-16be'])}'")
        database.execute("PRAGMA synchronous = OFF")
        for table in tables:
            fill_table(rng, database, table, [it for it in tables if it.key_types])
        linkable = [it for it in tables if len(it.key_types) == 1 and it.keys]
        for number in range(rng.randrange(3) if linkable else 0):
            add_pairs(rng, database, number, rng.choice(linkable), rng.choice(linkable))
        database.commit()


def tables_of(database):
    query = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY name"
    return [name for (name,) in database.execute(query)]


def columns_of(database, table):
    return [name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [table])]


def rows_of(database, table, columns):
    """In an order that depends on their values alone. An integer differs from the real of the same value."""
    return sorted(map(repr, database.execute(f"SELECT {listed(columns)} FROM {quoted(table)}")))


def contents_pair(original_path, exported_path):
    """Each table of the original by name, and the same columns of the export. A table of pairs goes by position."""
    with closing(sqlite3.connect(original_path)) as original, closing(sqlite3.connect(exported_path)) as exported:
        before, after = {}, {}
        for table in tables_of(original):
            columns = columns_of(original, table)
            before[table] = rows_of(original, table, columns)
            if table.startswith("pairs"):
                (twin,) = (name for name in tables_of(exported) if name.endswith(table))
                after[table] = rows_of(exported, twin, columns_of(exported, twin))
            else:
                after[table] = rows_of(exported, table, columns)
        before["faults"] = [], [("ok",)]
        after["faults"] = tuple(
            exported.execute(f"PRAGMA {it}_check").fetchall() for it in ["foreign_key", "integrity"]
        )
        return before, after
