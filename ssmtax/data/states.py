"""Brazil's states, and the categories in which Confaz reports their taxes."""

REGIONS = {
    "Norte": {
        "AC": "Acre",
        "AP": "Amapá",
        "AM": "Amazonas",
        "PA": "Pará",
        "RO": "Rondônia",
        "RR": "Roraima",
        "TO": "Tocantins",
    },
    "Nordeste": {
        "AL": "Alagoas",
        "BA": "Bahia",
        "CE": "Ceará",
        "MA": "Maranhão",
        "PB": "Paraíba",
        "PE": "Pernambuco",
        "PI": "Piauí",
        "RN": "Rio Grande do Norte",
        "SE": "Sergipe",
    },
    "Centro-Oeste": {
        "GO": "Goiás",
        "DF": "Distrito Federal",
        "MT": "Mato Grosso",
        "MS": "Mato Grosso do Sul",
    },
    "Sudeste": {
        "ES": "Espírito Santo",
        "MG": "Minas Gerais",
        "RJ": "Rio de Janeiro",
        "SP": "São Paulo",
    },
    "Sul": {"PR": "Paraná", "RS": "Rio Grande do Sul", "SC": "Santa Catarina"},
}
STATES = {code: name for members in REGIONS.values() for code, name in members.items()}

OTHER_TAXES = ["ipva", "itcd", "taxas", "outros_tributos"]
TAXES = ["icms", *OTHER_TAXES]
_TERTIARY = [
    "icms_atacadista",
    "icms_varejista",
    "icms_transportes",
    "icms_comunicacao",
    "icms_terciario_outros",
]
_ENERGY = ["icms_energia_secundario", "icms_energia_terciario"]
_FUEL = ["icms_combustiveis_secundario", "icms_combustiveis_terciario"]
ICMS_SECTORS = [
    "icms_primario",
    "icms_secundario",
    *_TERTIARY,
    *_ENERGY,
    *_FUEL,
    "icms_divida_ativa",
    "icms_outras",
]
SECTORS = ICMS_SECTORS + OTHER_TAXES

# The subtotals of Appendix A of Ipea's TD 2782.
SUBTOTALS = {
    "icms": ICMS_SECTORS,
    "icms_terciario": _TERTIARY,
    "icms_energia": _ENERGY,
    "icms_combustiveis": _FUEL,
    "outros_tributos_total": OTHER_TAXES,
}
