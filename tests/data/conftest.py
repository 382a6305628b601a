import pandas as pd
import pytest

import ssmtax as st


@pytest.fixture
def read(tmp_path):
    def run(rows, kind="csv", separator=";", encoding="utf-8", **options):
        path = tmp_path / "data.txt"  # the name says nothing of the content
        if isinstance(rows, list):
            rows = [[*row, *[None] * (max(map(len, rows)) - len(row))] for row in rows]
        if isinstance(rows, bytes | str):
            path.write_bytes(rows if isinstance(rows, bytes) else rows.encode())
        elif kind == "csv":
            pd.DataFrame(rows, dtype=object).to_csv(
                path, sep=separator, header=False, index=False, encoding=encoding
            )
        elif kind == "html":
            path.write_text(
                pd.DataFrame(rows).fillna("").to_html(header=False, index=False), "utf-8"
            )
        else:
            with path.open("wb") as file:
                pd.DataFrame(rows).to_excel(
                    file, header=False, index=False, engine={"xlsx": "openpyxl", "ods": "odf"}[kind]
                )
        return st.read_table(path, **options)

    return run


@pytest.fixture
def read_lines(read):
    return lambda *lines: read("\n".join(lines))


@pytest.fixture
def read_text(read_lines):
    """A small CSV on one line, with spaces between its rows."""
    return lambda text: read_lines(*text.split(" "))
