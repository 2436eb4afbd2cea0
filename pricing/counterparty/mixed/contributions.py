"""Each trade's share of a mixed set's CVA, by the rule for swaps, and its CVA alone."""

import math
from dataclasses import replace

import numpy as np

from pricing.counterparty.claims.holdings import Holdings
from pricing.counterparty.contributions import value_factors
from pricing.counterparty.cva_inputs import CvaModel
from pricing.counterparty.cva_results import CvaContribution
from pricing.counterparty.exposure.path_source import REPLICATES, replicate_sums
from pricing.counterparty.exposure.quadrature import integrate
from pricing.counterparty.exposure.simulation import Simulated
from pricing.counterparty.mixed.paths import Ledgers, MixedPaths
from pricing.counterparty.mixed.sets import MixedSet
from pricing.numerics import FloatArray
from pricing.rates.netted_flows import SAME_TIME

_BATCH_SIZE, _LEAST_BATCH = 2**22, 128
"""Steps times paths: three numbers are kept for each."""
_MOST_PATHS = 8192
"""A share is noisier than the CVA, and would not settle on the further paths that a small DVA may have asked for."""
_STANDALONE_PATHS = 4096
"""One trade's CVA then has a standard error of about 0.1%."""


def trade_contributions(held: MixedSet, model: CvaModel, simulated: Simulated) -> list[CvaContribution]:
    """What no trade's value accounts for, such as an independent amount, is shared as the standalone CVAs are."""
    values, source = held.builder.values, held.paths(held.plan(model.seed))
    standalone = np.array([_standalone_cva(held, book, model.seed) for book in held.book.each_trade(values)])
    keys = standalone / standalone.sum() if standalone.sum() > 0 else np.full(values.size, 1 / values.size)
    paths, sums = model.paths or min(simulated.paths, _MOST_PATHS), np.zeros((REPLICATES, values.size))
    batch = max(2 ** int(math.log2(_BATCH_SIZE / source.layout.plan.times.size)), _LEAST_BATCH)
    batch = min(batch, source.layout.plan.batch_paths)
    for first in range(0, paths, batch):
        sums += _share_sums(held, source, first, min(batch, paths - first))
    replicates = sums / replicate_sums(np.ones(paths))[:, None]
    replicates += (simulated.cva.replicates - replicates.sum(axis=1))[:, None] * keys
    shares, errors = replicates.mean(axis=0), replicates.std(axis=0, ddof=1) / math.sqrt(REPLICATES)
    shares += (simulated.cva.value - shares.sum()) * keys
    rows = zip(held.entries, values.tolist(), shares.tolist(), standalone.tolist(), errors.tolist(), strict=True)
    return [
        CvaContribution(id=trade.id, value=value, cva=share, standalone_cva=alone, standard_error=error)
        for (_, _, trade), value, share, alone, error in rows
    ]


def _standalone_cva(held: MixedSet, book: Holdings, seed: int) -> float:
    """Flows in one currency have their CVA in that currency times the spot rate, which quadrature gives."""
    setting, (currency, *others) = held.setting, book.ends
    account = setting.account(book.value, book.gross, max(book.ends.values())).without_collateral()
    if book.claims or others or (currency and account.correlation):
        alone = replace(held, book=book, account=account)
        return alone.simulate_on(alone.plan(seed), _STANDALONE_PATHS).cva.value
    position = replace(account, dynamics=book.held[0].dynamics).holding(book.held[0].flows)
    cva = integrate(position, setting.checkpoint).exposures(False).at_default.integral(position.counterparty_losses)
    return float(cva * (1 - setting.model.devaluations[currency]))


def _share_sums(held: MixedSet, source: MixedPaths, first: int, count: int) -> FloatArray:
    """By replicate and trade: Σ factor·value over steps and paths. Netted flows get theirs from their slopes."""
    book, layout, checkpoint, trades = held.book, source.layout, held.setting.checkpoint, held.builder.values.size
    factors, direct = value_factors(held.account, layout.plan, source, first, count, checkpoint)
    slopes = {
        each.currency: [np.zeros((REPLICATES, times.size)) for times in (each.flows.times, each.flows.latest_ends)]
        for each in book.held
    }
    ledgers = {
        key: Ledgers(list(key), source.devaluations) for key in {tuple(claim.currencies) for _, claim in book.claims}
    }
    sums, done = np.zeros((REPLICATES, trades)), 0
    for window, sampler in zip(layout.windows, source.samplers, strict=True):
        valuers = [valuer for each in book.held if (valuer := each.valuer(window, count))]
        live = [(number, claim) for number, claim in book.claims if claim.end > window.span[0] + SAME_TIME]
        followers = [claim.follow(window, count) for _, claim in live]
        for block in sampler.blocks(first, count):
            checkpoint()
            rows, done = slice(done, done + block.times.size), done + block.times.size
            for valuer in valuers:
                currency = valuer.held.currency
                own = factors[rows] - source.devaluations[currency] * direct[rows]
                valuer.add_slopes(block, own * block.fx[currency][: block.times.size], *slopes[currency])
            for (number, claim), follower in zip(live, followers, strict=True):
                if block.times.size and claim.end <= block.times[0]:
                    continue
                follower(block, ledger := ledgers[tuple(claim.currencies)].open(block))
                values, jumps = Ledgers.close(ledger, block)
                terms = np.einsum("rp,rp->p", factors[rows], values)
                terms += 0.0 if jumps is None else np.einsum("rp,rp->p", direct[rows], jumps)
                sums[:, number] += replicate_sums(terms)
    for currency, parts in slopes.items():
        sums += [book.nettings[currency].by_swap(replicate, trades) for replicate in np.hstack(parts)]
    return sums
