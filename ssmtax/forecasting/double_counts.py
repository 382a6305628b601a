"""Warn of totals that count a value twice or what is no money, or that differ from the data's."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.states import REGIONS
from ssmtax.data.text import fold
from ssmtax.errors import warn_of
from ssmtax.forecasting.hierarchy import Hierarchy
from ssmtax.forecasting.keys import BRAZIL, keys_of

_TOTAL_WORDS = {"total", "totais", "subtotal", "soma", "sum", "bruta", "liquida"}
# These do not narrow down what a total is of.
_GENERAL_WORDS = {
    *("receita", "receitas", "arrecadacao", "arrecadado", "tributaria", "tributos", "impostos"),
    *("corrente", "correntes", "geral", "estados", "municipios"),
    *("da", "das", "de", "do", "dos", "grand", "revenue", "tax", "taxes", "of", "all"),
}
_REGIONS = {
    fold(region): {*map(fold, [*states, *states.values()])} for region, states in REGIONS.items()
}
_STAGE = re.compile(
    r"((valor|receita|despesa)[ _])?"
    r"((previst|orcad|lancad|arrecadad|realizad|empenhad|liquidad|pag)[oa]s?"
    r"|budgeted|forecast|actual|collected|committed|paid)"
)
_NO_MONEY = re.compile(
    r"(gdp|pib|ipca|inpc|igp[ _-]?(m|di)?|cpi|selic|cambio|inflacao|inflation)"
    r"([ _](real|nominal|mensal|index|indice))?"
    r"|(variacao|crescimento|growth) ?%?"
    # Not "ICMS 25%", which is a share of a tax in money.
    r"|.*[^\d ] ?%.*|%.*"
)
# Words that make another version of a series, and those that may come with them.
_VERSION = re.compile(
    r"(deflacionad|corrigid|atualizad|ajustad|acumulad|anualizad|projetad)[oa]s?|dessaz.*|mma?\d*"
    r"|real|constantes?|acum|movel|anterior|diferenca|var|variacao|meta|previsao|usd?|dolares"
    r"|deflated|constant|adjusted|cumulative|ytd|moving|previous|difference|change|target"
)
_FILLER = re.compile(
    r"\d+m?|nominal|valor|precos?|media|ano|mes(es)?|mensal|ipca|a|em|no|pelo"
    r"|current|prices|average|seasonally|year|months?|in"
)
_NOTABLE_GAP = 0.01


def _words(key: str) -> set[str]:
    return set(re.findall(r"[a-z0-9]+", fold(key)))


def _named_like_sums(keys: Collection[str]) -> list[str]:
    """Such as "Brasil" beside any other, or "ICMS total" beside "ICMS energia"."""
    words = {key: _words(key) for key in keys}
    folded = {*map(fold, keys)}

    def holds_others(key: str) -> bool:
        if words[key] & _TOTAL_WORDS or fold(key) in BRAZIL:
            subject = words[key] - _TOTAL_WORDS - _GENERAL_WORDS - BRAZIL
            return any(subject <= theirs for other, theirs in words.items() if other != key)
        return bool(_REGIONS.get(fold(key).removeprefix("regiao "), set()) & folded)

    return [key for key in words if holds_others(key)]


def _named_like_versions(keys: Collection[str]) -> list[str]:
    """Such as "ICMS real" beside "ICMS", or "média móvel" beside any; not "IRPJ lucro real"."""
    words = {key: _words(key) for key in keys}
    marks = {
        w for w in set().union(*words.values()) if _VERSION.fullmatch(w) or _STAGE.fullmatch(w)
    }
    telling = marks - set.intersection(*words.values())
    subjects = {
        key: frozenset(w for w in own - marks - _GENERAL_WORDS if not _FILLER.fullmatch(w))
        for key, own in words.items()
    }
    counts = Counter(subjects.values())
    return [
        key
        for key, subject in subjects.items()
        if words[key] & telling and (subject <= _TOTAL_WORDS or counts[subject] > 1)
    ]


def warn_of_overlaps(hierarchy: Hierarchy, doubtful: dict[str, list[str]]) -> None:
    """Of series that a sum adds to others which they may include."""
    summed = [hierarchy.leaves[i] for i in sorted({*np.concatenate([*hierarchy.sums.values()])})]
    sides = [dict.fromkeys(side) for side in zip(*keys_of(summed))]
    keys = [key for side in sides for key in side]
    warn_of(
        "Named like totals, but not the sum of other series, so the totals add them to the rest: "
        "{}. If they include some of those, leave one side out, or the totals are too high.",
        [name for side in sides for name in _named_like_sums(side)],
    )
    stages = [key for key in keys if _STAGE.fullmatch(fold(key))]
    stages *= len(stages) > 1
    warn_of(
        "These seem to measure the same money, so the totals that add them together mean nothing: "
        "{}.",
        stages,
    )
    no_money = [key for key in keys if _NO_MONEY.fullmatch(fold(key))]
    warn_of(
        "Named like drivers or percentages, yet added to the totals: {}. If they are not revenue "
        "or spending, leave them out.",
        no_money,
    )
    warn_of(
        "Named like other versions of a series, such as its target, average or real value, yet "
        "added to the totals: {}. If they are, keep one version of each.",
        [
            key
            for side in sides
            for key in _named_like_versions(side)
            if key not in stages + no_money
        ],
    )
    warn_of(
        "Some series repeat another, or a sum of others in fixed proportions, and the totals count "
        "both: {}. If they are headings or subtotals, leave them out.",
        [f"{name} = {' + '.join(parts)}" for name, parts in doubtful.items() if name in summed],
    )


def warn_of_gaps(frame: pd.DataFrame, hierarchy: Hierarchy) -> None:
    """Of the sums in the data that their parts do not reproduce, over the last year of both."""
    sums = {name.casefold(): members for name, members in hierarchy.sums.items()}
    leaves, year = frame[hierarchy.leaves], periods.per_year(frame.index) or 1
    values = leaves.where(leaves.notna().cummax(), 0).to_numpy()
    gaps, orphans = [], []
    for name, given in frame.drop(columns=hierarchy.leaves).items():
        if (members := sums.get(name.casefold())) is None:
            orphans.append(name)
            continue
        pairs = np.c_[given, values[:, members].sum(axis=1)]
        whole, parts = pairs[np.isfinite(pairs).all(axis=1)][-year:].sum(axis=0)
        if whole and abs(parts / whole - 1) > _NOTABLE_GAP:
            gaps.append(f"{name} ({parts / whole - 1:+.0%})")
    warn_of(
        "Sums are forecast from their parts, which over the last year differ from the sums in the "
        "data: {}. Give what is missing as a series of its own.",
        gaps,
    )
    warn_of(
        "Sums with no parts in the data are left out, also of the other totals: {}. Rename them to "
        "have them forecast.",
        orphans,
    )
