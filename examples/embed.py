"""Reads lines of a label, a tab and a text, and prints each label, a tab and the text's vector of 384 numbers.

It needs `pip install sentence-transformers`, which downloads the model at its first use.
"""

import sys
from itertools import islice

from sentence_transformers import SentenceTransformer  # type: ignore[import-not-found, unused-ignore]

MODEL = "sentence-transformers/all-MiniLM-L6-v2"


def main() -> None:
    model = None
    while lines := [line.rstrip("\n").partition("\t") for line in islice(sys.stdin, 2000)]:
        if model is None:
            model = SentenceTransformer(MODEL)
        vectors = model.encode([text for _, _, text in lines], batch_size=64)
        for (label, _, _), vector in zip(lines, vectors, strict=True):
            print(label, " ".join(f"{number:.6g}" for number in vector.tolist()), sep="\t")


if __name__ == "__main__":
    main()
