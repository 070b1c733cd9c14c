"""The complexes that were found, and their tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bandmark.data import Array
from bandmark.notices import Notice
from bandmark.stages.complexes.model import ComplexModel

# From this probability on, a serum counts as a carrier, and a band as part of a complex.
LIKELY = 0.5
# `carriers` leaves out what is less probable.
LEAST_LISTED = 0.01
# Replicates disagree where one lane alone is this sure of a complex, and another of its absence.
SURE = 0.8
# An association is found if its q-value is under this.
FALSE_SHARE = 0.05


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComplexFit:
    """Which bands go together, and which sera carry them. Complexes count from 1, commonest first.

    Attributes:
        complexes: `complex, landmark, probability`, then `size` where known: each complex's bands.
            The probability is that of belonging to it, if it exists.
        associations: Odds ratios of the covariates with complexes and bands. Empty without any.
        lanes: `gel, lane, sample` of every sample lane.
        sera: (lanes,) each one's serum, from 0. Lanes with one sample name are one serum.
        probability: (complexes, sera) that the serum carries the complex.
        carried: (draws, complexes, sera / 8) the same in some draws, as packed bits.
        alone: (complexes, lanes of replicates) the same from each such lane without the others.
        support: (complexes,) the share of all draws that have each.
        model: What later gels are judged by.
        strengths: (peaks,) the strength of each peak of the fit, or NaN.
        covariates: The sample sheet's cells, with a row for each lane.
        rhat, ess: The worst of each kind of quantity. None depends on how complexes are numbered.
        length: The number of chains, and of draws in each.
        converged: Whether the chains agree.
        warnings: What is doubtful.

    Example:
        >>> from bandmark import run, simulate
        >>> found = run(simulate(complexes=3).gels, quick=True, bootstrap=0).complex_fit
        >>> list(found.carriers), found.count
        (['gel', 'lane', 'complex', 'probability', 'sample'], 3)
    """

    complexes: pd.DataFrame
    associations: pd.DataFrame
    lanes: pd.DataFrame
    sera: Array
    probability: Array
    carried: Array
    alone: Array
    support: Array
    model: ComplexModel
    strengths: Array
    covariates: pd.DataFrame
    rhat: dict[str, float]
    ess: dict[str, float]
    length: tuple[int, int]
    converged: bool
    warnings: tuple[Notice, ...] = ()

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return f"ComplexFit({self.count} in {self.probability.shape[1]} sera, {state})"

    @property
    def count(self) -> int:
        return len(self.probability)

    @property
    def carriers(self) -> pd.DataFrame:
        """`gel, lane, complex, probability, sample`, from a probability of 0.01 on."""
        by_lane = self.probability.T[self.sera]
        lane, which = np.nonzero(by_lane >= LEAST_LISTED)
        table = self.lanes.iloc[lane].reset_index(drop=True)
        table.insert(2, "complex", which + 1)
        table.insert(3, "probability", by_lane[lane, which])
        return table

    @property
    def prevalence(self) -> pd.DataFrame:
        """`complex, support, carriers`, and the share of these sera that carry it, with its 95%
        interval. `carriers` counts the sera that likely do."""
        sera = self.probability.shape[1]
        shares = np.array([np.unpackbits(each, axis=1).sum(axis=1) for each in self.carried]) / sera
        mean, (low, high) = self.probability.mean(axis=1), np.quantile(shares, [0.025, 0.975], 0)
        table = {
            "complex": np.arange(1, self.count + 1),
            "support": self.support,
            "carriers": (self.probability >= LIKELY).sum(axis=1),
            "prevalence": mean,
            "prevalence_low": np.minimum(low, mean),
            "prevalence_high": np.maximum(high, mean),
        }
        return pd.DataFrame(table)

    @property
    def disagreements(self) -> pd.DataFrame:
        """`sample, complex, gel, lane, probability`: where a serum's lanes, each taken alone,
        disagree about a complex."""
        lanes = replicate_lanes(self.sera)
        by_serum = pd.DataFrame(self.alone.T).groupby(self.sera[lanes])
        torn = (by_serum.transform("max") >= SURE) & (by_serum.transform("min") <= 1 - SURE)
        at, which = np.nonzero(torn.to_numpy(bool))
        order = np.lexsort((at, which, self.sera[lanes[at]]))
        at, which = at[order], which[order]
        table = self.lanes.iloc[lanes[at]].reset_index(drop=True)
        table = table.assign(complex=which + 1, probability=self.alone[which, at])
        return table[["sample", "complex", "gel", "lane", "probability"]]

    def shared(self, lane: int, others: pd.DataFrame) -> list[str]:
        """The complexes that a row of `lanes` shares with each other `gel, lane`, as `1;4`."""
        likely = self.probability.T >= LIKELY
        rows = others[["gel", "lane"]].merge(self.lanes.reset_index(names="row")).row
        both = likely[self.sera[rows]] & likely[self.sera[lane]]
        return [";".join(map(str, np.flatnonzero(each) + 1)) for each in both]


def association_table(rows: pd.DataFrame) -> pd.DataFrame:
    """With all the columns of `associations`, in their order and their types."""
    figures = ["odds_ratio", "odds_ratio_low", "odds_ratio_high", "q_value"]
    figures += ["single_low", "single_high", "per"]
    types = {"covariate": str, "complex": "Int64", "landmark": "Int64"}
    types |= dict.fromkeys(figures, float) | {"sera": int}
    return rows.reindex(columns=list(types)).astype(types)


def replicate_lanes(sera: Array) -> Array:
    return np.flatnonzero(np.bincount(sera)[sera] > 1)


def number_sera(samples: pd.Series) -> Array:
    """(lanes,) a number for each sample name in order of appearance, and for each unnamed lane."""
    named = pd.factorize(samples)[0]
    return np.asarray(pd.factorize(np.where(samples == "", -1 - np.arange(len(named)), named))[0])
