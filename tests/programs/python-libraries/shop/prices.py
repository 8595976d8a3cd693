"""Nothing imports this until a callback does."""

VAT = 20


def fail() -> None:
    raise ValueError("no such price")
