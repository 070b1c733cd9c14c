"""How long the chains run, and how many of their draws are kept."""

from dataclasses import dataclass

from bandmark.settings import Settings
from bandmark.stages.dewarp.chains.diagnostics import LEAST_ESS, MOST_RHAT
from bandmark.stages.dewarp.grid_model.arrays import Model
from bandmark.stages.dewarp.grid_model.chain import new_draws
from bandmark_kernels.simd import WIDTH

CHAINS, WARMUP, MOST_DRAWS, FIRST_THIN = 4, 500, 1000, 4
QUICK_WARMUP, QUICK_DRAWS = 200, 200
# All chains' draws together stay under this, by thinning.
MOST_BYTES = 400e6
# Work is counted in peaks × packs × sweeps. A task of this much takes about a quarter of a second.
TASK_WORK = 500_000
# The R-hat and effective sample size that end a run, each from a share of PATIENT_WORK in each
# chain. One visit to a rare mode can keep the first pair out of reach for very long.
TARGETS = {0: (1.01, 400), 0.4: (1.025, 250), 1: (MOST_RHAT, LEAST_ESS)}
PATIENT_WORK = 5e6
# Among this many gels, no one of them holds λ in a mode.
MANY_GELS = 20


@dataclass(frozen=True)
class Schedule:
    """Counts for each chain. A run of fixed length has `first_draws` × `thin` as its `cap`."""

    chains: int
    warmup: int
    thin: int
    first_draws: int
    most_draws: int
    patience: int
    cap: int
    task_sweeps: int

    def target(self, sweeps: int) -> tuple[float, float]:
        return TARGETS[max(share for share in TARGETS if sweeps >= share * self.patience)]

    def is_last(self, sweeps: int, thin: int) -> bool:
        return sweeps + 2 * thin > self.cap

    def more_draws(self, sweeps: int, thin: int) -> int:
        return max(min(self.most_draws // 8, (self.cap - sweeps) // thin), 1)


def settles_gels_alone(gels: int, settings: Settings) -> bool:
    """Whether the joint chains may stop while a few gels are in doubt, for `settle_gels`."""
    until_converged = not (settings.quick or settings.draws or settings.chains == 1)
    return until_converged and settings.tempering and gels >= MANY_GELS


def sweeps_per_task(model: Model, settings: Settings) -> int:
    return max(TASK_WORK // _sweep_work(model, settings), 1)


def _sweep_work(model: Model, settings: Settings) -> int:
    """A sweep's cost, in units of one peak with six candidates."""
    design, prior = model.design, model.prior
    warps = len(prior.gel_kind) * prior.warp_precision.shape[1] ** 3 // 3000
    # The band move's Gaussian grows faster than the rest with the number of landmarks.
    bands = min(len(design.along), len(design.first)) ** 2 * len(prior.gel_kind) // 1000
    packs = -(-settings.levels // WIDTH) if settings.tempering else 1
    return packs * (int(design.candidates.sum()) // 8 + warps + bands + len(design.along) // 4 + 20)


def plan_schedule(model: Model, settings: Settings) -> Schedule:
    chains = settings.chains or (1 if settings.quick else CHAINS)
    draw_bytes = sum(each.nbytes for each in new_draws(model, 1))
    affordable = max(int(MOST_BYTES / (chains * draw_bytes)) // 8 * 8, 64)
    most_draws = min(MOST_DRAWS, affordable)
    draws = settings.draws or (QUICK_DRAWS if settings.quick else None)
    if draws is None and chains == 1:
        draws, thin = most_draws, settings.thin or FIRST_THIN  # nothing to agree with
    elif draws is None:
        thin = settings.thin or FIRST_THIN
    else:
        fewer = -(-draws // affordable)
        draws, thin = draws // fewer, (settings.thin or 1) * fewer
    if draws is None:
        cap = settings.max_sweeps
        thin = min(thin, max(cap // (most_draws // 2), 1))
        first_draws = min(most_draws // 2, cap // thin)
    else:
        cap, first_draws = draws * thin, draws
    warmup = QUICK_WARMUP if settings.quick else WARMUP
    return Schedule(
        chains=chains,
        warmup=warmup if settings.warmup is None else settings.warmup,
        thin=thin,
        first_draws=first_draws,
        most_draws=most_draws,
        patience=int(PATIENT_WORK / _sweep_work(model, settings)),
        cap=cap,
        task_sweeps=sweeps_per_task(model, settings),
    )
