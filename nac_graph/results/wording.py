"""Phrases for verdicts and for a paper's methods section, from the record of a run."""

from collections.abc import Hashable, Sequence
from typing import Any

from nac_graph.clustering.choices import WORDS
from nac_graph.fit_tests.ac_test import TableTest
from nac_graph.fit_tests.method import FitTest, Method
from nac_graph.fit_tests.methods import METHODS
from nac_graph.fit_tests.noise import NOISES, AnyNoise, Noise
from nac_graph.results.run import Run
from nac_graph.split_tests.evidence import SAME

_MOST_NAMES = 8  # in a sentence


def listed(names: Sequence[Hashable]) -> str:
    """Names are quoted only if they could be taken for the sentence's own words."""
    texts = [str(name) for name in names[: _MOST_NAMES - (len(names) > _MOST_NAMES)]]
    texts = [text if text.replace(".", "").isdecimal() else repr(text) for text in texts]
    if len(names) > len(texts):
        texts.append(f"{len(names) - len(texts):,} more")
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def in_words(verdict: str) -> str:
    """A newcomer would read `same` as proof that two sides are alike."""
    return "not confirmed" if verdict == SAME else str(verdict)


def format_pvalue(pvalue: float) -> str:
    """A p-value with its sign of equality. Beyond 1e-12 the digits would mean nothing."""
    return "p < 1e-12" if pvalue < 1e-12 else f"p = {pvalue:.2g}"


def format_share(share: float) -> str:
    """Its last percent is noise, and "100%" beside a rejection would puzzle."""
    return "over 99%" if share >= 0.995 else f"{share:.0%}"


def accounting(share: float | None, subject: str = "They") -> list[str]:
    """A line for a summary, or none."""
    return (
        [] if share is None else [f"{subject} account for {format_share(share)} of the structure."]
    )


def explained(share: float | None, run: Run) -> list[str]:
    """A sentence for a methods section, or none."""
    if share is None:
        return []
    measure = "the structure in held-out rows, along the other rows' strongest patterns"
    if run.function == "ac_test":
        measure = "the excess of Pearson's statistic over chance"
    return [f"The partition accounted for {format_share(share)} of {measure}."]


def method_of(run: Run, family: type[Method] = FitTest) -> Any:
    """The method's class, or its family's if a later release recorded it."""
    return (METHODS | {TableTest.name: TableTest}).get(run.options["method"], family)


def method(run: Run) -> str:
    return getattr(method_of(run), "words", f"the method {run.options['method']}")


def procedure(run: Run, noise: str, k: int) -> str:
    """The test, its calibration and its noise."""
    is_fitted = noise != AnyNoise.name and run.sketch_size is None
    options, noise = run.options, f"{getattr(NOISES.get(noise), 'words', noise)} noise"
    if NOISES.get(options.get("noise", "")) is Noise and is_fitted:
        noise += f" (chosen from the data{'' if 'k' in options else f' at K = {k}'})"
    text = f"{method(run)}, calibrated by {method_of(run).describe(run._calibration, noise)}"
    if quantile := options.get("degree_quantile"):
        text += f", leaving out rows below the {quantile:g} quantile of degree in their cluster"
    return f"{text}, and allowing for batches" if options.get("batch") else text


def model(run: Run) -> str:
    is_corrected = run.options.get("degree_corrected", True)
    return f"{'degree-corrected' if is_corrected else 'stochastic'} block model"


def clusterer(run: Run) -> str:
    name = run.options["clusterer"]
    return WORDS.get(name, f"the clusterer {name}")


def clustering(run: Run) -> str:
    return f"{run._terms.full_units.capitalize()} were found by {clusterer(run)}."
