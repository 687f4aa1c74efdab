"""Putting phrases together into sentences."""

from collections.abc import Iterable


def listed(phrases: Iterable[str], most: int | None = None) -> str:
    """As "a, b and c"; or, past `most` of them, as "a, b and 5 more"."""
    items = list(phrases)
    if most is not None and len(items) > most + 1:
        items[most:] = [f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def model_in_words(name: str, title: str) -> str:
    """Such as "the skewed common-input model (sdg)"."""
    return f"the {title} model" + f" ({name})" * (title != name)


def capitalised(text: str) -> str:
    """With a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def worth_in_words(weight: float, number: int, things: str, estimated: bool) -> str:
    """How many independent things the dependence weight leaves of this number."""
    opening = "Allowing for dependence between them, they" if estimated else "They"
    return (
        f"{opening} count as {weight * number:,.0f} independent {things} (a weight of "
        f"{weight:.3g}, {'estimated' if estimated else 'as given'})."
    )
