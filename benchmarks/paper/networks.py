"""The paper's real networks: Facebook against synthetic twins, profiles, and political blogs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import joblib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import nac_graph
from benchmarks import common
from benchmarks.datasets import DATA, SHARED, facebook, facebook_names, reduced
from benchmarks.paper.simulations import PAPER
from nac_graph import models

_TWIN_KS = (1, 2, 3, 4, 10, 25)


def _filtered_statistics(matrix: Any, seed: int) -> list[float]:
    return [
        nac_graph.nac_test(matrix, k, degree_quantile=0.2, rng=seed, **PAPER).statistic
        for k in _TWIN_KS
    ]


def _twins(matrices: Sequence[Any], seed: int) -> list[Any]:
    """As in the paper: each network's own degrees, three equal communities, one pooled B."""
    sums, pairs = np.zeros((3, 3)), np.zeros((3, 3))
    for matrix in matrices:
        members = np.eye(3)[nac_graph.nac_test(matrix, 3, rng=seed, **PAPER).labels]
        sizes = members.sum(axis=0)
        sums += members.T @ (matrix @ members)
        pairs += np.outer(sizes, sizes) - np.diag(sizes)
    return [
        models.sample_dcsbm(
            len(degrees),
            sums / pairs,
            mean_degree=degrees.mean(),
            propensities=degrees,
            rng=[seed, i],
        ).matrix
        for i, degrees in enumerate(matrix.sum(axis=1) for matrix in matrices)
    ]


def facebook_and_twins(seed: int, jobs: int) -> Figure:
    """SNAC+ with the sigma = 0.2 filter, on the whole and on the reduced networks."""
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    whole = [facebook(name) for name in facebook_names()]
    common.print_header("SNAC+, median (range)", *(f"K = {k}" for k in _TWIN_KS))
    versions = {"whole": whole, "reduced": [reduced(matrix) for matrix in whole]}
    for ax, (version, real) in zip(
        figure.subplots(1, 2, sharey=True), versions.items(), strict=True
    ):
        for shift, name, matrices in (
            (-0.12, "Facebook", real),
            (0.12, "Twins", _twins(real, seed)),
        ):
            tasks = (joblib.delayed(_filtered_statistics)(matrix, seed) for matrix in matrices)
            values = np.array(joblib.Parallel(jobs)(tasks))
            cells = (f"{np.median(v):.0f} ({v.min():.0f} to {v.max():.0f})" for v in values.T)
            common.print_row(f"{name}, {version}", *cells)
            places = np.broadcast_to(np.arange(len(_TWIN_KS)) + shift, values.shape)
            ax.scatter(places, values, s=14, alpha=0.7, label=name)
        ax.axhline(0, color="grey", linewidth=0.5)
        ax.set_yscale("symlog", linthresh=10)
        ax.set_xticks(range(len(_TWIN_KS)), map(str, _TWIN_KS))
        ax.set(title=f"{version.title()} networks", xlabel="K")
    figure.axes[0].set_ylabel("SNAC+")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def paper_profile(name: str, k_max: int, n_repeats: int, seed: int) -> nac_graph.ProfileResult:
    """The profile of a reduced Facebook network, computed as the paper does."""
    matrix = reduced(facebook(name))
    return nac_graph.community_profile(
        matrix, k_max, n_repeats=n_repeats, rng=seed, progress=False, **PAPER
    )


def agreement(name: str, profile: nac_graph.ProfileResult) -> Any:
    """At each K: is our mean within 15%, or two of the authors' deviations, of theirs?"""
    theirs = _their_profile(name).loc[profile.ks]
    allowed = np.maximum(0.15 * theirs["mean"].abs(), 2 * theirs["sd"])
    return (np.abs(profile.statistics.mean(axis=0) - theirs["mean"]) <= allowed).to_numpy()


def _their_profile(name: str) -> pd.DataFrame:
    return pd.read_csv(SHARED / "reference" / "fb100_profiles.csv", index_col=["network", "k"]).loc[
        name
    ]


def facebook_profiles(n_repeats: int, seed: int, jobs: int) -> Figure:
    """Our profiles, elbows and dips beside the authors'."""
    names = facebook_names()
    tasks = (joblib.delayed(paper_profile)(name, 13, n_repeats, seed) for name in names)
    profiles = dict(zip(names, joblib.Parallel(jobs)(tasks), strict=True))
    theirs = pd.read_csv(SHARED / "reference" / "fb100_elbows.csv", index_col="network")
    figure = Figure(figsize=(12, 9), layout="constrained")
    common.print_header(
        "Network", "Elbow, ours", "Theirs", "Dip, ours", "Theirs", "K that agree, of 13"
    )
    for ax, (name, profile) in zip(figure.subplots(3, 3).flat, profiles.items(), strict=True):
        profile.plot(ax)
        ax.set_title(name)
        elbow, dip = theirs.loc[name, ["elbow_smooth", "dip_smooth"]]
        dips = (
            "none" if value is None or np.isnan(value) else value for value in (profile.dip, dip)
        )
        common.print_row(name, profile.elbow, int(elbow), *dips, agreement(name, profile).sum())
    agrees = np.array([agreement(name, profile) for name, profile in profiles.items()])
    print(f"\nCells that agree: {agrees[:, :4].mean():.0%} at K <= 4, {agrees.mean():.0%} in all.")
    return figure


def political_blogs(n_repeats: int, seed: int) -> Figure:
    """The profile in the paper's way and in ours."""
    blogs = nac_graph.read(DATA / "graphs" / "polblogs.gml", directed=False).matrix.sign()
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    ways: dict[str, Any] = {
        "The paper's method": PAPER | {"n_repeats": n_repeats},
        "Our default": {},
    }
    common.print_header("Political blogs", "Elbow")
    for ax, (way, options) in zip(figure.subplots(1, 2), ways.items(), strict=True):
        profile = nac_graph.community_profile(blogs, rng=seed, **options)
        profile.plot(ax)
        ax.set_title(way)
        common.print_row(way, profile.elbow)
    return figure
