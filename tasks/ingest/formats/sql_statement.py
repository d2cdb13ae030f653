"""Making sure that a `.sql` file holds one query, before the database sees any of it."""

import re

from sqlglot import Dialect, TokenType, exp
from sqlglot.errors import ParseError, TokenError
from sqlglot.tokens import Token

from ....data_contracts.errors import Refused

_DIALECTS = {
    "postgresql": "postgres",
    "mariadb": "mysql",
    "mssql": "tsql",
    "sybase": "tsql",
    "awsathena": "athena",
    "ibm_db_sa": "db2",
    "ibmi": "db2",
}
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
_TSQL_WORDS = {
    # It needs no semicolon before a statement, and sqlglot would take many of these for aliases.
    "would start another statement": "add alter backup begin break checkpoint close commit "
    "continue create dbcc deallocate declare delete deny drop exec execute goto grant if insert "
    "kill merge open print raiserror readtext reconfigure restore return revert revoke rollback "
    "save set setuser shutdown trigger truncate update updatetext use waitfor while writetext",
    "would run a statement on another server": "opendatasource openquery openrowset",
    "would take locks": "holdlock paglock readcommittedlock repeatableread rowlock serializable "
    "tablock tablockx updlock xlock",
}
_TSQL_FAULTS = {word: fault for fault, words in _TSQL_WORDS.items() for word in words.split()}
_TSQL_WORD = re.compile(
    r"(?i)(?:merge\s+(?:join|union)\b|use\s+hint\s*\()"  # Harmless hints
    rf"|(?:[\d$][\w.$]*?)?({'|'.join(_TSQL_FAULTS)})(?![\w@#$])"  # Also as in `select 1delete`
    r"|[\w@#$]+"
)
_DB2_ENDING = re.compile(r"(?i)( (for (read|fetch) only|optimize for \d+ rows?|with (ur|cs)))+$")
"""Clauses that keep no lock, and that sqlglot does not know."""
_RUNNABLE_COMMENT = re.compile(r"/\*M?!")
_CURE = "it must hold one query that only reads, such as `select * from ledger`"


def check_query(text: str, name: str, backend: str, *, read_only: bool) -> str:
    """Refuse anything but a single query. Returns it without its terminator, which Oracle refuses.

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
    endings = (TokenType.SEMICOLON, TokenType.SLASH) if known == "oracle" else [TokenType.SEMICOLON]
    while tokens and tokens[-1].token_type in endings:
        text = text[: tokens.pop().start]
    while tokens and tokens[0].token_type == TokenType.SEMICOLON:  # As in SQL Server's `;with`.
        tokens.pop(0)
    if known == "db2" and (ending := _DB2_ENDING.search(" ".join(_bare(t, text) for t in tokens))):
        del tokens[-len(ending[0].split()) :]
    fault = _fault_in_words(tokens) or (known == "tsql" and _fault_in_tsql(tokens, text))
    if fault := fault or _fault_in_tree(dialect, tokens, text, read_only):
        raise Refused(f"{name} was not run: {fault}; {_CURE}")
    return text


def _bare(token: Token, text: str) -> str:
    """As it is written, unless it is in quotes or brackets."""
    written = text[token.start : token.end + 1]
    return "?" if re.match(r"""[a-zA-Z]?['"]|\[.""", written) else written


def _fault_in_tsql(tokens: list[Token], text: str) -> str | None:
    code = [" "] * len(text)
    for token in tokens:
        written = _bare(token, text)
        code[token.start : token.start + len(written)] = written
    for found in _TSQL_WORD.finditer("".join(code)):
        if word := found[1]:
            line, fault = text.count("\n", 0, found.start()) + 1, _TSQL_FAULTS[word.casefold()]
            return f"{word.upper()} on line {line} {fault} (if it is a name, put it in brackets)"
    return None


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
