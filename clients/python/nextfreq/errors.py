"""Every exception that nextfreq raises.

NextfreqError
├── InvalidInput            a setting, value or option is wrong (422)
│   ├── FileFormatError     a file cannot be read without guessing
│   ├── ExportError         the model cannot be written in that form
│   └── TooLarge            past a stated limit (413)
├── NotFound                no such session, request or sample (404)
├── Conflict                at odds with what is stored (409)
│   └── NotReady            the model is still being fitted (409 with Retry-After)
├── Unauthorized            no valid token (401)
├── Forbidden               the token's role, the Host or the Origin is not allowed (403)
├── Unavailable             the server or its database does not answer (503)
│   └── ServerEnded         the private server of `sweep` or `local_server` died
└── SolverError             a solve failed
    └── SolverTimeout       a solve ran out of time
"""


class NextfreqError(Exception):
    """The message names the cause and, where there is one, the fix."""


class InvalidInput(NextfreqError, ValueError):
    pass


class FileFormatError(InvalidInput):
    pass


class ExportError(InvalidInput):
    pass


class TooLarge(InvalidInput):
    pass


class NotFound(NextfreqError):
    pass


class Conflict(NextfreqError):
    pass


class NotReady(Conflict):
    pass


class Unauthorized(NextfreqError):
    pass


class Forbidden(NextfreqError):
    pass


class Unavailable(NextfreqError):
    pass


class ServerEnded(Unavailable):
    pass


class SolverError(NextfreqError):
    pass


class SolverTimeout(SolverError):
    pass


HTTP_STATUS: dict[type[NextfreqError], int] = {
    Unauthorized: 401,
    Forbidden: 403,
    NotFound: 404,
    Conflict: 409,
    TooLarge: 413,
    InvalidInput: 422,
    Unavailable: 503,
}
