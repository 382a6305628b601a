def wide(long, *across):
    """A product's levels moved to the columns, in their order. By default the last.

    pandas 2's `unstack(sort=False)` puts values under wrong labels.
    """
    across = across or long.index.names[-1:]
    rest = [name for name in long.index.names if name not in across]
    rows, columns = (long.index.droplevel(list(names)).unique() for names in (across, rest))
    return long.unstack(list(across)).reindex(index=rows, columns=columns)
