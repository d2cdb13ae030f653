"""Making sure that a `.sql` file holds one query, before the database sees any of it."""

import re

from sqlglot import Dialect, TokenType, exp
from sqlglot.errors import ParseError, TokenError
from sqlglot.tokens import Token

from ....data_contracts.errors import Refused

_DIALECTS = {"postgresql": "postgres", "mariadb": "mysql", "mssql": "tsql", "awsathena": "athena"}
"""sqlglot's name for a database, where it is not SQLAlchemy's."""
_OPENINGS = {
    TokenType.SELECT,
    TokenType.WITH,
    TokenType.L_PAREN,
    TokenType.TABLE,
    TokenType.VALUES,
    TokenType.FROM,
}
_WRITES = (
    *(exp.Insert, exp.Update, exp.Delete, exp.Merge, exp.Create, exp.Drop),
    *(exp.Command, exp.Lock, exp.NextValueFor),
)
_RUNNABLE_COMMENT = re.compile(r"/\*M?!")
_CURE = "it must hold one query that only reads, such as `select * from ledger`"


def check_query(text: str, name: str, backend: str, *, read_only: bool) -> None:
    """Refuse anything but a single query.

    No parser knows all of a dialect. A statement that opens as a query but cannot be parsed is left
    to the database only if the connection will be `read_only`.
    """
    known = _DIALECTS.get(backend, backend)
    # pyrefly: ignore[bad-argument-type]
    dialect = Dialect.get_or_raise(known if Dialect.get(known) else None)
    if known == "mysql" and _RUNNABLE_COMMENT.search(text):
        raise Refused(f"{name} was not run: the database would run its comment /*! */; remove it")
    try:
        tokens = dialect.tokenize(text)
    except TokenError:
        raise Refused(f"{name} was not run: a quote or a comment in it is not closed") from None
    while tokens and tokens[-1].token_type == TokenType.SEMICOLON:
        tokens.pop()
    while tokens and tokens[0].token_type == TokenType.SEMICOLON:  # As in SQL Server's `;with`.
        tokens.pop(0)
    if fault := _fault_in_words(tokens) or _fault_in_tree(dialect, tokens, text, read_only):
        raise Refused(f"{name} was not run: {fault}; {_CURE}")


def _fault_in_words(tokens: list[Token]) -> str | None:
    if not tokens:
        return "it is empty"
    if tokens[0].token_type not in _OPENINGS:
        return f"line {tokens[0].line} starts with {tokens[0].text.upper()}"
    for token in tokens:
        if token.token_type == TokenType.SEMICOLON:
            return f"a second statement follows the semicolon on line {token.line}"
        if token.token_type == TokenType.INTO:
            return f"INTO on line {token.line} would write"
    return None


def _fault_in_tree(dialect: Dialect, tokens: list[Token], text: str, read_only: bool) -> str | None:
    try:
        (statement, *others) = dialect.parser().parse(tokens, text)
    except ParseError as error:
        place = next((f" at line {found['line']}" for found in error.errors), "")
        return None if read_only else f"it is not understood{place} (a view can hold that part)"
    if statement is None or others:
        return "it is not one statement"
    if write := statement.find(*_WRITES):
        return "it locks rows" if isinstance(write, exp.Lock) else f"it holds {write.key.upper()}"
    return None if read_only or isinstance(statement, exp.Query) else "it is not a query"
