"""The loops of `moves`, compiled."""

from nac_graph.kernels import moves
from nac_graph.kernels.jit import compile_loop

move_loop = compile_loop(moves.move_loop)
piece_loop = compile_loop(moves.piece_loop)
