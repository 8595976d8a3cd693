"""The objects behind the numbers that the host calls back with."""

import itertools

APPLICATION_ID = 0
"""The context that lasts as long as the process."""

# One sequence for every table, so that a stale number never names a newer object.
_tokens = itertools.count(1)


class Registry[T]:
    """Objects by token, each with the id of the context that it ends with."""

    def __init__(self) -> None:
        self._entries: dict[int, tuple[int, T]] = {}
        self._tokens: dict[tuple[int, int], int] = {}

    def __getitem__(self, token: int) -> T:
        return self._entries[token][1]

    def add(self, value: T, context: int = APPLICATION_ID) -> int:
        """Return the token of this very object in this context, which is new if it had none."""
        token = self._tokens.setdefault((context, id(value)), next(_tokens))
        self._entries[token] = (context, value)
        return token

    def context_of(self, token: int) -> int:
        return self._entries[token][0]

    def token_of(self, value: T, context: int = APPLICATION_ID) -> int | None:
        return self._tokens.get((context, id(value)))

    def token_of_equal(self, value: T, context: int) -> int | None:
        """As `token_of`, for a bound method, which is a new object each time that it is named."""
        entries = self._entries.items()
        return next((token for token, entry in entries if entry == (context, value)), None)

    def pop(self, token: int) -> T:
        context, value = self._entries.pop(token)
        del self._tokens[context, id(value)]
        return value

    def discard(self, token: int) -> None:
        if token in self._entries:
            self.pop(token)

    def end_context(self, context: int) -> list[T]:
        """Remove the objects of a context, and return them."""
        tokens = [token for token, (owner, _) in self._entries.items() if owner == context]
        return [self.pop(token) for token in tokens]
