"""The options of a test, checked once and passed on as one object."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from nac_graph.errors import InputError
from nac_graph.fit_tests.noise import NOISES
from nac_graph.inputs.checks import check_choice, check_fraction, check_integer

NAC_METHODS = ("crossfit", "snac+", "snac", "fnac+", "fnac")
TEST_METHODS = (*NAC_METHODS, "spectral", "likelihood-ratio")
SCORE_METHODS = ("bic", "bethe-hessian", "ncv", "ecv")
CALIBRATIONS = ("moments", "asymptotic", "bootstrap")
BOOTSTRAP_RULES = ("standardise", "normal", "quantile")

_CALIBRATIONS_OF = {  # the default comes first
    "crossfit": ("moments", "asymptotic", "bootstrap"),
    "snac+": ("moments", "asymptotic", "bootstrap"),
    "snac": ("moments", "asymptotic", "bootstrap"),
    "fnac+": ("bootstrap", "moments", "asymptotic"),
    "fnac": ("bootstrap", "moments", "asymptotic"),
    "spectral": ("bootstrap", "asymptotic"),
    "likelihood-ratio": ("bootstrap",),
}


@dataclass(frozen=True)
class Options:
    """What to compute. `nac_test` documents each field."""

    method: str = "crossfit"
    calibration: str | None = None
    clusterer: Any = "refined"
    noise: str = "auto"
    degree_quantile: float = 0.0
    degree_corrected: bool = True
    n_bootstrap: int | None = None
    bootstrap_model: str | None = None
    bootstrap_rule: str = "standardise"

    def __post_init__(self) -> None:
        check_choice("method", self.method, (*TEST_METHODS, *SCORE_METHODS))
        check_choice("noise", self.noise, NOISES)
        check_choice("bootstrap_rule", self.bootstrap_rule, BOOTSTRAP_RULES)
        check_fraction("degree_quantile", self.degree_quantile, allow_zero=True)
        self._settle_calibration()
        self._settle_bootstrap()
        if self.degree_quantile and self.method not in NAC_METHODS:
            raise InputError(f"degree_quantile does not apply to {self.method!r}. Leave it out.")
        if not self.degree_corrected and self.method != "spectral":
            raise InputError("degree_corrected=False needs method='spectral'. Leave it out.")
        if self.calibration == "asymptotic" and self.noise in ("bernoulli", "overdispersed"):
            raise InputError(
                f"calibration='asymptotic' assumes Poisson counts, not noise={self.noise!r}. "
                "Use calibration='moments'."
            )

    def _settle_calibration(self) -> None:
        allowed = _CALIBRATIONS_OF.get(self.method, ())
        if self.calibration is None:
            object.__setattr__(self, "calibration", allowed[0] if allowed else None)
            return
        check_choice("calibration", self.calibration, CALIBRATIONS)
        if self.calibration not in allowed:
            remedy = f"Use {' or '.join(map(repr, allowed))}." if allowed else "Leave it out."
            raise InputError(
                f"method={self.method!r} has no calibration={self.calibration!r}. {remedy}"
            )

    def _settle_bootstrap(self) -> None:
        if self.calibration != "bootstrap":
            if self.n_bootstrap or self.bootstrap_model or self.bootstrap_rule != "standardise":
                raise InputError("The bootstrap options need calibration='bootstrap'. Add that.")
            return
        if self.bootstrap_model is not None:
            check_choice("bootstrap_model", self.bootstrap_model, ("sbm", "dcsbm"))
        default = 199 if self.bootstrap_rule == "quantile" else 10
        draws = default if self.n_bootstrap is None else self.n_bootstrap
        object.__setattr__(self, "n_bootstrap", check_integer("n_bootstrap", draws, 3))

    def split_clusterer(self, kind: str) -> Any:
        """What finds the K + 1 clusters that the K communities are tested against.

        Where those are fitted to the tested edges, they are not refined. On a null graph the spare
        cluster would end in very different places, and the bootstrap's spread would hide misfit.
        """
        reuses_edges = self.method in ("fnac+", "likelihood-ratio") and kind == "undirected"
        return "spectral" if reuses_edges and self.clusterer == "refined" else self.clusterer

    def n_column_clusters(self, k: int) -> int:
        """L, for a test of `k` communities."""
        return k if self.method in ("snac", "fnac") else k + 1
