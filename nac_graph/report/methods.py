"""What was done, in sentences for a paper's methods section."""

from __future__ import annotations

from nac_graph.results import BiclusterResult, FitResult, ProfileResult, SelectionResult
from nac_graph.results.base import Result, format_pvalue
from nac_graph.results.run import Run

PAPER = (
    "Zhang and Amini, “Adjusted chi-square test for degree-corrected block models”, "
    "arXiv:2012.15047."
)
_AUTHORS = "Zhang and Amini (arXiv:2012.15047)"
_METHODS = {
    "crossfit": "nac-graph's cross-fitted extension of the network adjusted chi-square test of "
    + _AUTHORS,
    **{
        name: f"the {name.upper()} test of {_AUTHORS}"
        for name in ("snac+", "snac", "fnac+", "fnac")
    },
    "ac": f"the adjusted chi-square test of {_AUTHORS}",
    "spectral": f"the spectral test of Lei (2016), as adjusted by {_AUTHORS}",
    "likelihood-ratio": "the Poisson likelihood ratio of K + 1 to K communities",
    "bic": "the Bayesian information criterion of a Poisson degree-corrected block model",
    "bethe-hessian": "counting the negative eigenvalues of the Bethe Hessian (Le and Levina, 2015)",
    "ncv": "network cross-validation (Chen and Lei, 2018) with a Poisson loss",
    "ecv": "edge cross-validation (Li, Levina and Zhu, 2020) with a Poisson loss",
}
_CLUSTERERS = {
    "refined": "spectral clustering with likelihood refinement",
    "spectral": "regularised spectral clustering",
}
_BOOTSTRAP_LAWS = {"standardise": ", and Student's t law", "normal": ", and the normal law"}
_NOISES = {"bernoulli": "Bernoulli", "poisson": "Poisson"}


def methods_text(result: Result) -> str:
    """A short paragraph that names the method, the calibration, the noise and the software."""
    run = result.run
    if isinstance(result, FitResult):
        sentences = _test(result)
    elif isinstance(result, SelectionResult):
        sentences = [*_selection(result), _clustering(run)]
    elif isinstance(result, ProfileResult):
        sentences = [*_profile(result), _clustering(run)]
    else:
        assert isinstance(result, BiclusterResult)
        sentences = _biclustering(result)
    seed = "" if run.function == "ac_test" else f" with seed {run.seed}"
    return " ".join([*sentences, f"We used nac-graph {run.version}{seed}."])


def _test(test: FitResult) -> list[str]:
    run, options = test.run, test.run.options
    is_given = options.get("labels") == "given"
    question = f"the fit of a {_model(run)} with {run.clusters(test.k)}"
    if run.function == "ac_test":
        groups = f" within each of {test.k} groups" if test.k > 1 else ""
        question = f"whether the rows share their column proportions{groups}"
    outcome = f"The statistic was {test.statistic:.2f} ({format_pvalue(test.pvalue)})."
    if not test.diagnostics.get("is_informative", 1):
        outcome = "The data left nothing to compare, so the test gives no evidence either way."
    sentences = [f"We tested {question}, using {_procedure(test)}."]
    if is_given:
        sentences.append("The partition was supplied, not fitted.")
    elif run.function != "ac_test":
        sentences.append(_clustering(run))
    if options.get("column_labels") == "given":
        sentences.append("The columns were added up by supplied clusters, not by learnt ones.")
    return [*sentences, outcome]


def _selection(selection: SelectionResult) -> list[str]:
    run, options, test = selection.run, selection.run.options, selection.test
    number = f"the number of {_noun(run)}"
    low, high, level = options["k_min"], options["k_max"], f"level {selection.alpha:.3g}"
    if selection.pvalues is None:
        return [
            f"We chose {number}, between {low} and {high}, by {_method(run)}, which gave "
            f"K = {selection.k}.",
            f"That was {'not ' if selection.fits else ''}rejected at {level} "
            f"({format_pvalue(test.pvalue)}) by {_procedure(test)}.",
        ]
    start, end = (high, low) if options.get("direction") == "down" else (low, high)
    sentences = [
        f"We chose {number} by testing a {_model(run)} at each K in turn, from {start} towards "
        f"{end}, at {level}, using {_procedure(test)}."
    ]
    sentences += selection._passed_over()
    if selection.fits:
        return [*sentences, f"This gave K = {selection.k} ({format_pvalue(test.pvalue)})."]
    failure = "No K was accepted" if start <= end else f"K = {high} was not accepted"
    return [
        *sentences,
        f"{failure}, so we took the elbow of the misfit profile, K = {selection.k}.",
    ]


def _profile(profile: ProfileResult) -> list[str]:
    run, n_repeats = profile.run, len(profile.statistics)
    repeats = f", {n_repeats} times over" if n_repeats > 1 else ""
    return [
        f"We measured the misfit of a {_model(run)} with K = {profile.ks[0]} to {profile.ks[-1]} "
        f"{_noun(run)}{repeats}, using {_procedure(profile.test)}.",
        f"The elbow of this profile was at K = {profile.elbow}.",
    ]


def _biclustering(result: BiclusterResult) -> list[str]:
    sentences = [
        f"We clustered the rows and the columns separately, by {_clusterer(result.run)}.",
    ]
    for side, k, selection in result._sides():
        fixed = [f"The number of {side} clusters was fixed at {k}, and its fit was not tested."]
        sentences += fixed if selection is None else _selection(selection)
    return sentences


def _procedure(test: FitResult) -> str:
    """The test, its calibration and its noise."""
    text = f"{_method(test.run)}, calibrated by {_calibration(test)}"
    if quantile := test.run.options.get("degree_quantile"):
        text += f", leaving out rows below the {quantile:g} quantile of degree in their cluster"
    return text


def _calibration(test: FitResult) -> str:
    options = test.run.options
    method, calibration = options["method"], options["calibration"]
    if calibration == "asymptotic":
        law = "the Tracy-Widom law" if method == "spectral" else "the asymptotic normal formula"
        return f"{law}, which treats the counts as {'multinomial' if method == 'ac' else 'Poisson'}"
    if method == "ac":
        if calibration == "bootstrap":
            return "random tables with the same margins"
        return "its exact moments given the margins"
    noise = f"{_NOISES.get(test.noise, test.noise)} noise"
    if options.get("noise") == "auto":
        at_k = "" if "k" in options else f" at K = {test.k}"
        noise += f" (chosen from the data{at_k})"
    if calibration != "bootstrap":
        return f"its finite-sample moments under {noise}"
    summary = "quantiles" if options["bootstrap_rule"] == "quantile" else "mean and deviation"
    model = (options.get("bootstrap_model") or "").upper() or "block model"
    draws = f"{options['n_bootstrap']} parametric bootstrap draws"
    law = _BOOTSTRAP_LAWS.get(options["bootstrap_rule"], "")
    return f"the {summary} of {draws} from the fitted {model} with {noise}{law}"


def _method(run: Run) -> str:
    return _METHODS.get(run.options["method"], f"the method {run.options['method']}")


def _model(run: Run) -> str:
    is_corrected = run.options.get("degree_corrected", True)
    return f"{'degree-corrected' if is_corrected else 'stochastic'} block model"


def _noun(run: Run) -> str:
    return "communities" if run.is_square else f"{run.axis[:-1]} clusters"


def _clusterer(run: Run) -> str:
    return _CLUSTERERS.get(run.options["clusterer"], f"the clusterer {run.options['clusterer']}")


def _clustering(run: Run) -> str:
    return f"{_noun(run).capitalize()} were found by {_clusterer(run)}."
