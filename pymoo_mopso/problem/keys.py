"""The keys under which a pymoo individual holds what is not X, F, G or H."""

from pymoo.core.individual import Individual

NUMBER, ASKED = "evaluation_number", "asked"  # The second is the point as it was proposed.
BY_SOURCE = "outputs_by_source"
"""With cheap outputs: what `simulate` and `cheap` have each given, under those two keys."""

UNITS = "output_units"
"""The attribute with the units in which a result's outputs were measured."""

PYMOOS = frozenset((*dir(Individual()), "rank", "crowding", "n_gen", "n_iter", NUMBER, ASKED))
"""No output can have one of these as its key."""
