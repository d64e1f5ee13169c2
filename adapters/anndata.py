"""AnnData: counts from `X`, a layer, `raw` or `obsm`; results written beside them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from nac_graph import InputError, hookimpl

from ._loaded import is_instance

if TYPE_CHECKING:
    from nac_graph import Network, Side
    from nac_graph.plugins import InputOptions
    from nac_graph.plugins.toolkit import Annotation


@hookimpl
def nac_graph_to_network(data: Any, options: InputOptions) -> Network | None:
    if not is_instance(data, "anndata", "AnnData"):
        return None
    from nac_graph import Network
    from nac_graph.plugins.toolkit import NotCountsError, backed_table

    options.refuse("an AnnData", "weight", "sides")
    matrix, variables = _source(data, options.layer)
    rows = _side(data.obs, _umap(data))
    if options.backed and options.kind in (None, "counts") and _has_chunks_of_rows(matrix):
        return backed_table(matrix, rows, _side(variables), options, _other_sources(data))
    try:
        return Network.from_matrix(
            _in_memory(matrix),
            kind=options.kind or "counts",
            rows=rows,
            columns=_side(variables),
            round_values=options.round_values,
            weighted=options.weighted,
        )
    except NotCountsError as error:
        raise InputError(f"{error} {_other_sources(data)}") from None


def _source(adata: Any, layer: str | None) -> tuple[Any, Any]:
    if layer is None:
        matrix = adata.X
        if matrix is None:
            raise InputError(f"This AnnData has no X. {_other_sources(adata)}")
        return matrix, adata.var
    if layer in adata.layers:
        return adata.layers[layer], adata.var
    if layer == "raw" and adata.raw is not None:
        return adata.raw.X, adata.raw.var
    if (key := str(layer).removeprefix("obsm/")) in adata.obsm:
        return with_variables(adata.obsm[key])
    raise InputError(f"There is no layer {layer!r}. {_other_sources(adata)}")


def with_variables(entry: Any) -> tuple[Any, Any]:
    """An entry of `obsm` as a matrix, and a frame with its columns' names."""
    import pandas

    if isinstance(entry, pandas.DataFrame):
        return entry.to_numpy(), pandas.DataFrame(index=entry.columns)
    return entry, pandas.DataFrame(index=range(entry.shape[-1]))


def _other_sources(adata: Any) -> str:
    names = [name for name in adata.layers if name is not None]
    names += ["raw"] if adata.raw is not None else []
    names += [name for name in adata.obsm if _may_hold_counts(name)]
    if not names:
        return "This AnnData has no layers and no raw; load the counts as they were first saved."
    return f"This AnnData offers {', '.join(f'layer={name!r}' for name in names)}."


def _may_hold_counts(obsm_key: str) -> bool:
    return not (obsm_key.startswith("X_") or obsm_key.endswith("_modules") or obsm_key == "spatial")


def _has_chunks_of_rows(matrix: Any) -> bool:
    import numpy as np
    from scipy import sparse

    if sparse.issparse(matrix) or isinstance(matrix, np.ndarray):
        return False
    is_whole = hasattr(matrix, "numblocks") and matrix.numblocks[0] == 1
    return not is_whole and getattr(matrix, "format", "csr") == "csr"


def _in_memory(matrix: Any) -> Any:
    import numpy as np
    from scipy import sparse

    from nac_graph.plugins.toolkit import sparse_in_slices

    if sparse.issparse(matrix) or isinstance(matrix, np.ndarray):
        return matrix
    if hasattr(matrix, "to_memory"):
        return matrix.to_memory()
    if hasattr(matrix, "compute"):
        return matrix.compute()
    return sparse_in_slices(matrix)


def _umap(adata: Any) -> Any:
    """Its first two axes. One that cannot be drawn is no reason to refuse the counts."""
    import numpy as np

    points = np.asarray(adata.obsm.get("X_umap", ()))
    is_usable = points.ndim == 2 and points.shape[1] >= 2 and points.dtype.kind in "fiu"
    return points[:, :2] if is_usable else None


def _side(frame: Any, coordinates: Any = None) -> Side:
    from nac_graph import Side
    from nac_graph.plugins.toolkit import LazyAttributes

    attributes = LazyAttributes(lambda: frame.columns, lambda name: _as_list(frame[name]))
    return Side(frame.index.tolist(), attributes, coordinates=coordinates)


def _as_list(column: Any) -> list[Any]:
    """A column that is read lazily is an xarray, and not a Series."""
    import numpy as np

    return list((column if hasattr(column, "tolist") else np.asarray(column)).tolist())


@hookimpl
def nac_graph_write_labels(target: Any, annotation: Annotation, key: str) -> bool | None:
    if not is_instance(target, "anndata", "AnnData"):
        return None
    tables = ["obs" if side.axis == "rows" else "var" for side in annotation.sides]
    # `raw` and `obsm` have columns of their own, which `var` may lack.
    has_own_columns = annotation.layer is not None and annotation.layer not in target.layers
    sides = [
        side.spread_over(
            getattr(target, table).index.tolist(), may_lack=has_own_columns and table == "var"
        )
        for side, table in zip(annotation.sides, tables, strict=True)
    ]
    summary: dict[str, Any] = dict(annotation.summary)
    columns = {table: _columns(side, key) for side, table in zip(sides, tables, strict=True)}
    if target.isbacked and target.is_view:
        _write_to_backed_view(target, columns, key)
        return True
    _drop_earlier_columns(target, key)
    for side, table in zip(sides, tables, strict=True):
        for name, values in columns[table].items():
            getattr(target, table)[name] = values
        if extras := list(columns[table])[1:]:
            summary[f"{table}_columns"] = extras
        if side.module_scores is not None:
            target.obsm[f"{key}_modules"] = side.module_scores.copy()
            summary["obsm_key"] = f"{key}_modules"
    if has_own_columns and "var" in tables:
        summary["columns"] = _frame(annotation.sides[-1], key)
    target.uns[key] = summary
    return True


def _columns(side: Any, key: str) -> dict[str, Any]:
    """The labels under `key`, and then whatever goes with them."""
    columns = {key: _categorical(side.labels, side.label_names)}
    columns |= {f"{key}_k{k}": _categorical(labels) for k, labels in side.levels.items()}
    if side.confidence is not None:
        columns[f"{key}_confidence"] = side.confidence
    return columns | {f"{key}_{title}": _column(values) for title, values in side.extras.items()}


def _frame(side: Any, key: str) -> Any:
    import pandas

    return pandas.DataFrame(_columns(side, key), pandas.Index(map(str, side.names), object))


def _write_to_backed_view(view: Any, columns: Mapping[str, Mapping[str, Any]], key: str) -> None:
    """anndata copies a view that is changed, and cannot copy one that is backed.

    Its `obs` and `var` are frames of its own, so pandas' methods can change them. Its `uns` cannot
    record what was written, so earlier columns are told by their titles.
    """
    import pandas

    earlier = re.compile(rf"{re.escape(key)}_(k\d+|confidence|advice|better|score)")
    for table, by_title in columns.items():
        frame = getattr(view, table)
        for title in [title for title in frame.columns if earlier.fullmatch(str(title))]:
            pandas.DataFrame.__delitem__(frame, title)
        for title, values in by_title.items():
            pandas.DataFrame.__setitem__(frame, title, values)


def _drop_earlier_columns(adata: Any, key: str) -> None:
    """The levels of the result that had this key would pass for those of the new one."""
    earlier = adata.uns.get(key)
    for table in ("obs", "var") if isinstance(earlier, Mapping) else ():
        frame = getattr(adata, table)
        stale = frame.columns.intersection(list(earlier.get(f"{table}_columns", ())))
        if len(stale) and not hasattr(frame, "__delitem__"):  # as when it is read lazily
            setattr(adata, table, frame[[name for name in frame.columns if name not in stale]])
        else:
            for name in stale:
                del frame[name]
    if isinstance(earlier, Mapping) and earlier.get("obsm_key") in adata.obsm:
        del adata.obsm[earlier["obsm_key"]]


def _column(values: Sequence[Hashable]) -> Any:
    import numpy as np
    import pandas

    if all(isinstance(value, float | None) for value in values):
        return np.array(values, float)
    return pandas.Categorical([None if value is None else str(value) for value in values])


def _categorical(labels: Any, names: Sequence[Hashable] | None = None) -> Any:
    """Categories are text, as in scanpy, and the code -1 is a missing value."""
    import pandas

    names = range(labels.max() + 1) if names is None else names
    as_text = str if len(set(map(str, names))) == len(names) else repr
    return pandas.Categorical.from_codes(labels, list(map(as_text, names)))
