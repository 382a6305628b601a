"""Fill a data folder from the publishers. One source failing loses nothing else."""

import datetime as dt
import hashlib
import html
import json
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urljoin, urlsplit

import numpy as np
import pandas as pd

from ssmtax.data.confaz import confaz_from_workbook
from ssmtax.data.fetch import Fetcher, FetchError
from ssmtax.data.grids import Workbook, open_workbook
from ssmtax.data.readers import read_table
from ssmtax.data.receita import receita_from_workbook
from ssmtax.errors import DataWarning, InputError
from ssmtax.files import check_folder, staged

SGS = "https://api.bcb.gov.br/dados/serie/bcdata.sgs.{}/dados?formato=json&dataInicial=01/01/1995&dataFinal={:%d/%m/%Y}"
IPEADATA = "http://www.ipeadata.gov.br/api/odata4/ValoresSerie(SERCODIGO='{}')"
RECEITA_PAGE = "https://www.gov.br/receitafederal/pt-br/acesso-a-informacao/dados-abertos/receitadata/arrecadacao/serie-historica"
RECEITA = RECEITA_PAGE + "/arrecadacao-das-receitas-federais-1994-a-{}.xlsx"
CONFAZ_PAGE = "https://www.confaz.fazenda.gov.br/boletim-de-arrecadacao-dos-tributos-estaduais"

# Each column's codes, in order of preference: a number is the BCB's, and a name Ipeadata's.
MACRO_CODES: dict[str, list[int | str]] = {
    "gdp": [4380, "BM12_PIB12"],
    "ipca": ["PRECOS12_IPCA12"],
    "industrial_production": ["PIMPFN12_QIIGNN12"],
    "private_credit": ["BM12_CS12"],
    "net_debt": ["BM12_DTSPN12"],
    "selic": [4390, "BM12_TJOVER12"],
    "ibovespa": ["GM366_IBVSP366"],
    "icms_brazil": ["CONFAZ12_ICMSN12"],
}
# The replies state no unit. A month of 2007 is of this order in R$ million, which tells
# millions from thousands.
_ORDER_IN_2007 = {"gdp": 2e5, "private_credit": 1e6, "net_debt": 1e6, "icms_brazil": 2e4}


class Outcome(NamedTuple):
    """`detail` is the source or, on failure, the reason and where to get the item by hand."""

    item: str
    done: bool
    detail: str


def parse_series(content: bytes) -> pd.Series:
    """A reply of the BCB or Ipeadata as months; of daily values, each month's last."""
    try:
        reply = json.loads(content)
        if isinstance(reply, dict):  # the date's own ten characters: its time zone is no matter
            rows = [(row["VALDATA"][:10], row["VALVALOR"]) for row in reply["value"]]
        else:
            rows = [("-".join(row["data"].split("/")[::-1]), row["valor"]) for row in reply]
        values = pd.Series(
            {pd.Period(day, "D"): float(value) for day, value in rows if value not in (None, "")},
            dtype=float,
        )
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError("not a series in JSON") from None
    if values.empty:
        raise InputError("a series with no values")
    return values.sort_index().groupby(lambda day: day.asfreq("M")).last().loc["1995-01":]


class _Downloader:
    def __init__(self, folder: Path, fetcher: Fetcher, mirror: str | None) -> None:
        self.folder, self.fetcher, self.mirror, self.today = (
            folder,
            fetcher,
            mirror,
            dt.date.today(),
        )

    def _at(self, address: str) -> str:
        parts = urlsplit(address)
        return (
            address
            if self.mirror is None
            else self.mirror.rstrip("/") + address.removeprefix(f"{parts.scheme}://{parts.netloc}")
        )

    def _first(self, addresses: list[str], parse: Callable[[bytes], object]) -> tuple[str, object]:
        faults = []
        for address in map(self._at, addresses):
            try:
                return address, self.fetcher.get(address, parse)
            except FetchError as error:
                faults.append(str(error))
        raise FetchError("; ".join(faults))

    def _save(self, name: str, content: bytes, sources: dict[str, str]) -> None:
        """Replace a file, and its lines in sources.csv, together."""
        record, digest = self.folder / "sources.csv", hashlib.sha256(content).hexdigest()
        rows = pd.DataFrame(
            {
                "item": list(sources),
                "source": list(sources.values()),
                "date": self.today.isoformat(),
                "sha256": digest,
            }
        )
        if record.exists():
            old = pd.read_csv(record, dtype=str).reindex(columns=rows.columns)
            rows = pd.concat([old[~old["item"].isin(sources)], rows])
        with staged(self.folder) as scratch:
            (scratch / name).write_bytes(content)
            rows.to_csv(scratch / record.name, index=False)

    def macro(self) -> list[Outcome]:
        path, outcomes, sources = self.folder / "macro.csv", [], {}
        try:
            columns = dict(read_table(path)) if path.exists() else {}
        except InputError as error:
            return [
                Outcome(
                    path.name,
                    False,
                    f"The present file is kept, since it cannot be read ({error}) Move it away.",
                )
            ]
        for name, codes in MACRO_CODES.items():
            item = f"macro.csv: {name}"
            addresses = [
                SGS.format(c, self.today) if isinstance(c, int) else IPEADATA.format(c)
                for c in codes
            ]
            try:
                sources[item], values = self._first(addresses, parse_series)
            except FetchError as error:
                by_hand = (
                    f"Export {codes[-1]} from ipeadata.gov.br, and add it as the column {name}."
                )
                outcomes.append(Outcome(item, False, f"{error}. {by_hand}"))
                continue
            assert isinstance(values, pd.Series)
            if name in _ORDER_IN_2007 and (size := values.loc["2007-01":"2007-12"].mean()) > 0:
                values = values / 1000.0 ** round(np.log10(size / _ORDER_IN_2007[name]) / 3)
            columns[name] = values
            outcomes.append(Outcome(item, True, sources[item]))
        if sources:
            self._save(
                path.name,
                pd.DataFrame(columns)
                .sort_index()
                .rename_axis("month")
                .to_csv(lineterminator="\n")
                .encode(),
                sources,
            )
        return outcomes

    def _workbook(
        self,
        name: str,
        addresses: Callable[[], list[str]],
        read: Callable[[Workbook], object],
        page: str,
    ) -> Outcome:
        def checked(content: bytes) -> bytes:
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                read(open_workbook(content))
            return content

        try:
            source, content = self._first(addresses(), checked)
        except FetchError as error:
            return Outcome(
                name, False, f"{error}. Get the workbook from {page} and save it as {name}."
            )
        assert isinstance(content, bytes)
        self._save(name, content, {name: source})
        return Outcome(name, True, source)

    def receita(self) -> Outcome:
        addresses = [RECEITA.format(self.today.year - back) for back in range(3)]
        return self._workbook(
            "receita.xlsx", lambda: addresses, receita_from_workbook, RECEITA_PAGE
        )

    def confaz(self) -> Outcome:
        def newest_link(page: bytes) -> list[str]:
            links = re.findall(
                r"""href=["']([^"']*?(\d{8})_[^"'/]*\.xlsx?)[/"'?]""",
                page.decode("utf-8", "replace"),
            )
            if not links:
                raise InputError("a page with no link to a workbook")
            return [urljoin(CONFAZ_PAGE, html.unescape(max(links, key=lambda link: link[1])[0]))]

        return self._workbook(
            "confaz.xlsx",
            lambda: self.fetcher.get(self._at(CONFAZ_PAGE), newest_link),
            confaz_from_workbook,
            CONFAZ_PAGE,
        )


def download(
    folder: str | Path,
    *,
    timeout: float = 60,
    attempts: int = 4,
    pause: float = 2,
    mirror: str | None = None,
) -> pd.DataFrame:
    """Fetch macro.csv, receita.xlsx and confaz.xlsx. Returns a row an item: `done`, `detail`.

    A file is replaced only by one that reads; a column that fails keeps its old values.
    sources.csv records each source and date. `mirror` stands in for every publisher's host.
    """
    if not (timeout > 0 and attempts >= 1 and pause >= 0):
        raise InputError("timeout and attempts must be positive, and pause not negative.")
    check_folder(Path(folder))
    downloader = _Downloader(Path(folder), Fetcher(timeout, attempts, pause), mirror)
    return pd.DataFrame([*downloader.macro(), downloader.receita(), downloader.confaz()]).set_index(
        "item"
    )
