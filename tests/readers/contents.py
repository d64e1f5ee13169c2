"""A network's content by name, so that tests do not depend on the order of nodes."""

from pathlib import Path

from nac_graph.inputs.set_aside import SetAside

FAULTS = Path(__file__).parent / "faults"


def cells(network):
    matrix = network.matrix.tocoo()
    rows, columns = network.rows.names, network.columns.names
    return {
        (rows[row], columns[column]): int(count)
        for row, column, count in zip(matrix.row, matrix.col, matrix.data, strict=True)
    }


def both_ways(edges):
    return edges | {(target, source): count for (source, target), count in edges.items()}


def notes(network):
    return " ".join(network.notes)


def set_aside(network):
    """The reason for each name that the reader left out."""
    found = (note for note in network.notes if isinstance(note, SetAside))
    return {name: note.reason for note in found for name in note.names}
