"""Options that several commands share, handed to each as one value."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

Command = Callable[..., None]


def options_in(panel: str) -> Callable[..., Any]:
    """Makes the annotations of optional flags that `--help` shows together."""

    def option(kind: Any, help: str, metavar: str | None = None, name: str | None = None, **more: Any) -> Any:
        names = [name] if name else []
        return Annotated[
            kind | None, typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel, **more)
        ]

    return option


def option_group(
    parameter: str, options: Mapping[str, Any], build: Callable[[dict[str, Any]], Any]
) -> Callable[[Command], Command]:
    """A decorator. The command gains `options`; its `parameter` gets what `build` makes of those set."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [p.replace(kind=p.KEYWORD_ONLY) for p in signature.parameters.values() if p.name != parameter]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
            for name, option in options.items()
        ]

        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            given = {name: value for name in options if (value := arguments.pop(name)) not in (None, [])}
            command(**arguments, **{parameter: build(given)})

        wrapper.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
        return wrapper

    return decorate
