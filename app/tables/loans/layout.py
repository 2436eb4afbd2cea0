"""Lists the headers of a loan file, a rating scale and a table of links."""

from typing import get_args

from app.tables.layouts import SheetLayout
from app.tables.words import ONE_YEAR, OTHER_TERM, key_of
from pricing.portfolio.loans import AssetClass

DRAWN_RANK, FACE_AMOUNT_RANK = 2, 5
"""From these groups of an exposure's names on, a column may lack what is undrawn, and may hold what was lent."""

_PARTIES = (
    "borrower, obligor, counterparty, customer, client, debtor, issuer, kreditnehmer, kunde, kunden, schuldner, "
    "emprunteur, contrepartie, debiteur, prestatario, deudor, cliente, contraparte, debitore, controparte"
)
_HOW_MANY = "number of, no of, num, nb, count of, anzahl, anzahl der, nombre de, nb de, número de"
COUNTED = (
    "loans accounts contracts facilities obligors borrowers customers names kredite verträge konten kunden "
    "kreditnehmer prêts contrats clients préstamos contratos clientes"
)
_CODES = ("id", "n", "no", "nr", "number", "nummer", "numero", "code", "codigo", "ref", "key")


def _with(names: str, *words: str) -> str:
    """Return each of the names with each word, before it and after it."""
    return ", ".join(f"{name} {word}, {word} {name}" for name in names.split(",") for word in words)


_NAMES = {
    "id": (
        "id, loan id, loan no, loan number, loan ref, facility id, contract id, deal id, exposure id, kredit id, "
        "kreditnummer, kreditnr",
        "account id, account number, obligor id, borrower id, customer id, counterparty id, identifier, reference, "
        "ref, kontonummer",
        "loan, facility, contract, account, name, loan name, obligor, obligor name, borrower, borrower name, "
        "counterparty, customer, client, issuer, kredit, kreditnehmer, kunde",
        "no, nr, number, nummer",
        _with("loan, facility, contract, account, pret, contrat, prestamo, contrato, vertrag, vertrags", *_CODES),
        f"identifiant, identificador, referencia, pret, contrat, prestamo, contrato, nom, nombre, {_PARTIES}",
    ),
    "borrower": (_with(_PARTIES, *_CODES), f"{_PARTIES}, {_with(_PARTIES, 'name', 'nom', 'nombre')}"),
    "segment": (
        "segment",
        "sector, industry, branche, sektor, secteur",
        "portfolio, subportfolio, asset class, business line",
        "segmento, settore, setor, secteur d'activité, portefeuille, cartera",
    ),
    "exposure": (
        "ead, exposure at default, ead amount, exposure at default ead",
        "exposition au défaut, exposition en cas de défaut, exposición en caso de incumplimiento, exposición al "
        "incumplimiento, exposición al impago, exposición en caso de impago, ausfallkredithöhe, exposición en el "
        "momento del incumplimiento, valeur exposée au risque",
        "exposure, exposure amount, exposure value, credit exposure, exposition, engagement, obligo, forderungshöhe, "
        "exposición, esposizione, exposição",
        "balance, outstanding, outstanding balance, outstanding amount, current balance, loan balance, saldo, "
        "restschuld, encours",
        "current principal, remaining principal, unpaid principal, upb, outstanding notional, notional outstanding, "
        "current notional, drawn, drawn amount, capital restant dû, crd, solde, capital pendiente, importe pendiente, "
        "saldo vivo, debito residuo, inanspruchnahme, owed, owing",
        "amount, loan amount, notional, principal, nominal, betrag, kreditbetrag, montant, importe",
        "importo, monto, bedrag, darlehensbetrag",
    ),
    "limit": (
        "limit, credit limit, facility limit, commitment, committed, committed amount, total commitment, credit line, "
        "facility amount, facility size, kreditlimit, kreditrahmen, zusage, limite, limite de crédit, autorisation",
    ),
    "undrawn": (
        "undrawn, unused, unutilised, unutilized, unfunded, undisbursed, headroom, off balance, off balance sheet, "
        + _with("undrawn, unused, unfunded, available", "commitment", "commitments", "amount", "limit", "balance")
        + ", available, offene zusage, freie linie, non tiré, non utilisé, no dispuesto",
    ),
    "conversion_factor": ("ccf, credit conversion factor, conversion factor, leq, usage given default",),
    "default_probability": (
        "pd, default probability, probability of default, probability of default pd, default prob, prob of default, "
        "ausfallwahrscheinlichkeit, probabilité de défaut, probabilité de défaillance, probabilidad de incumplimiento, "
        "probabilidad de impago, probabilidad de default, probabilità di default, probabilità di insolvenza, "
        "probabilidade de incumprimento, probabilidade de inadimplência, proba de défaut, prob de défaut, prob de "
        "incumplimiento, prob de impago, 1ypd, 1yearpd, oneyearpd, 12mpd, 12monthpd, annualpd",
        "default rate, ausfallrate, taux de défaut, tasa de incumplimiento, tasa de impago",
    ),
    "loss_given_default": (
        "lgd, loss given default, loss given default lgd, verlustquote, verlustquote bei ausfall, perte en cas de "
        "défaut, pérdida en caso de incumplimiento, pérdida en caso de impago, pérdida dado el incumplimiento, "
        "pérdida dado incumplimiento, perdita in caso di default, perda dado o incumprimento, pérdida en caso de "
        "default, pcd",
        "severity, loss severity, severidad",
    ),
    "recovery": (
        "recovery, recovery rate, erlösquote, verwertungsquote, rückgewinnungsquote, taux de recouvrement, taux de "
        "récupération, recouvrement, tasa de recuperación, recuperación, tasso di recupero",
        "rr",
    ),
    "correlation": (
        "correlation, asset correlation, rho, ρ, corr, asset corr, korrelation, assetkorrelation, correlación, "
        "correlazione",
    ),
    "count": (
        "count, loan count, number of loans, anzahl, anzahl kredite",
        ", ".join(f"{word} {things}" for word in _HOW_MANY.split(",") for things in COUNTED.split()),
    ),
    "rating": ("rating, internal rating, credit rating, risk rating, rating grade, notation, calificación", "grade"),
    "defaulted": (
        "defaulted, default flag, in default, is default, is defaulted, default indicator, default status, "
        "ausgefallen, ausfallkennzeichen, en défaut, en incumplimiento",
        "default, ausfall, défaut, npl, npe, npl flag, npe flag, non performing, non performing flag",
    ),
    "status": (
        "status, " + _with("loan, account, facility, credit, performance, payment", "status") + ", performing, "
        "statut, estado, stato",
    ),
    "stage": ("stage, ifrs 9 stage, ifrs9 stage, impairment stage, ecl stage, stufe, ifrs 9, ifrs9",),
    "asset_class": (
        "asset class, exposure class, basel class, basel asset class, irb class, irb asset class, forderungsklasse, "
        "classe d'actifs, classe d'exposition, clase de activo, categoría de exposición",
    ),
    "maturity_years": (
        "effective maturity, m",
        "remaining maturity, residual maturity, remaining term, time to maturity, years to maturity, months to "
        "maturity, restlaufzeit, durée résiduelle, maturité résiduelle, plazo residual, vencimiento residual",
        "maturity, laufzeit, maturité, échéance, vencimiento, plazo, scadenza, fälligkeit",
        "maturity date, date d'échéance, fecha de vencimiento, tenor, term",
        "final maturity, legal maturity, contractual maturity, end date, expiry, expiry date, expiration date, "
        "due date, termination date, fälligkeitsdatum, laufzeitende, vertragsende, date de fin",
    ),
    "annual_sales_millions": (
        "annual sales, sales, annual turnover, turnover, annual revenue, revenue, revenues, umsatz, jahresumsatz, "
        "chiffre d'affaires, ventas, ventas anuales, facturación, fatturato",
    ),
    "expected_loss_best_estimate": ("expected loss best estimate, best estimate of expected loss, elbe, beel",),
    "collateral": ("collateral type, type of collateral, collateral class",),
    "secured_share": ("secured share",),
    "short_term": ("short term, short term flag",),
    "transactor": ("transactor, transactor flag",),
    "coupon_rate": ("coupon, coupon rate, interest rate, rate, zinssatz, taux d'intérêt, tipo de interés",),
    "frequency": ("frequency, payment frequency, coupon frequency",),
    "currency": ("currency, ccy, währung, devise, moneda, divisa, valuta, " + _with("currency, ccy", "code", "loan"),),
}
EACH = frozenset({"average", "avg", "mean", "each", "per", "je", "pro", "moyen", "medio"})
WHOLE = frozenset({"total", "sum", "aggregate", "pool", "gesamt", "summe"})
"""By these words an exposure's header says whether it is that of each loan counted, or of the whole row."""

_NEUTRAL = "loan loans facility borrower obligor current actual basel irb regulatory rate value pret prestamo downturn"
_EARLIER = "previous prior prev last old change delta vorjahr precedent anterior floor cap"
_NO_EXPOSURE = (
    "original initial orig origination limit undrawn unused unfunded available off date share weight anteil part peso "
    "pre before interest"
)
_LABELS = ("id", "borrower", "segment", "rating", "currency")
_CHOICES = ("defaulted", "status", "stage", "asset_class", "collateral", "short_term", "transactor", "frequency")
_SHARES = ("default_probability", "loss_given_default", "recovery", "correlation")
_EXTRA_SHARES = ("expected_loss_best_estimate", "secured_share", "conversion_factor", "coupon_rate")

LOANS = SheetLayout(
    noun="loan",
    names=_NAMES,
    usual="ID, EAD, PD and LGD",
    required=("exposure", "default_probability"),
    labels=(*_LABELS, *_CHOICES),
    amount="exposure",
    shares=(*_SHARES, *_EXTRA_SHARES),
    alternatives=("recovery", "loss_given_default"),
    extras=("maturity_years", "annual_sales_millions", "limit", "undrawn", *_EXTRA_SHARES),
    multiples=("annual_sales_millions",),
    unit_options={name: f"{name}_unit" for name in _SHARES} | {"loss_given_default": "recovery_unit"},
    neutral=frozenset(f"{_NEUTRAL} post after ccf crm ttc pit a taux tasa restant pendiente".split()) | EACH | WHOLE,
    preferred={"default_probability": frozenset({ONE_YEAR})},
    avoided={
        "exposure": frozenset(f"{_EARLIER} {_NO_EXPOSURE}".split()),
        "default_probability": frozenset(f"{_EARLIER} {OTHER_TERM} origination original".split()),
        "loss_given_default": frozenset(f"{_EARLIER} amount".split()),
        "recovery": frozenset(f"{_EARLIER} amount value".split()),
        "maturity_years": frozenset({"original", "initial"}),
    },
)
SCALE = SheetLayout(
    noun="rating",
    names={field: _NAMES[field] for field in ("rating", "default_probability")},
    usual="Rating and PD",
    required=("rating", "default_probability"),
    labels=("rating",),
    shares=("default_probability",),
    preferred=LOANS.preferred,
    avoided=LOANS.avoided,
)
LINKS = SheetLayout(
    noun="link",
    names={"primary": ("primary",), "secondary": ("secondary",), "default_probability": _NAMES["default_probability"]},
    usual="Primary, Secondary and PD",
    required=("primary", "secondary", "default_probability"),
    labels=("primary", "secondary"),
)

_OTHER_CLASS_NAMES: dict[AssetClass, str] = {
    "corporate": "corp, sme, corporate sme, sme corporate, large corporate, unternehmen, entreprise, empresa",
    "sovereign": "government, central government, central governments and central banks, staaten, souverain, soberano",
    "bank": "institution, institute, banken, banque, banco",
    "large_financial": "large financial institution",
    "high_volatility_real_estate": "hvcre, high volatility commercial real estate",
    "residential_mortgage": "mortgage, retail mortgage, retail residential mortgage",
    "qualifying_revolving": "qrre, qualifying revolving retail, retail qrre, retail revolving",
    "other_retail": "retail other, retail sme, sme retail",
}
ASSET_CLASSES: dict[str, AssetClass] = {
    key_of(name) + plural: asset_class
    for asset_class in get_args(AssetClass)
    for name in (asset_class, *_OTHER_CLASS_NAMES.get(asset_class, asset_class).split(","))
    for plural in ("", "s")
}
