"""What every analysis does around its own work: check the options, and record them."""

import inspect
import textwrap
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from estimation.analyses.arguments import checked
from estimation.analyses.published import beside_published
from estimation.analyses.result import Result
from estimation.bundled import example_named
from estimation.errors import InputError
from estimation.inference import progress
from estimation.inference.process import borrowed_process
from estimation.options import wording
from estimation.options.declaration import declarations
from estimation.options.shared import FILE_OPTIONS, Options
from estimation.results.record import Record, plain_data
from estimation.tables.source import Source

P = ParamSpec("P")
Own = TypeVar("Own", bound=Options)


def analysis(
    declare: Callable[P, Own],
) -> Callable[[Callable[[Own], Record]], Callable[P, Result]]:
    """Make a function of checked options into a public one, whose arguments are those options."""
    kind: Any = declare
    declared = declarations(kind)

    def decorate(work: Callable[[Own], Record]) -> Callable[P, Result]:
        @wraps(work)
        def public(*args: P.args, **kwargs: P.kwargs) -> Result:
            try:
                signature.bind(*args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{work.__name__}() {error}") from None
            given = declare(*args, **kwargs)
            progress.status("reading the input")
            try:
                values = {name: checked(d, getattr(given, name)) for name, d in declared.items()}
                options = with_example_options(replace(given, **values))
                with borrowed_process():
                    record = work(options)
            except InputError as error:
                raise error._reworded(wording.as_arguments(error.message, kind)) from None
            return beside_published(_result(record, options))

        signature = _signature(kind)
        public.__signature__ = signature  # type: ignore[attr-defined]
        public.__annotations__ = {n: p.annotation for n, p in signature.parameters.items()}
        public.__annotations__["return"] = Result
        text, mark, example = (inspect.getdoc(work) or "").partition(">>>")
        examples = textwrap.indent(mark + example, " " * 4)
        public.__doc__ = f"{text}{wording.parameters(kind)}\n\nExamples:\n{examples}"
        work.__doc__ = public.__doc__  # the manual's builder looks through the wrapper
        return public

    return decorate


def with_example_options(options: Own) -> Own:
    """A bundled example says what any user would have to say of that table."""
    for name in FILE_OPTIONS & vars(options).keys():
        source = vars(options)[name]
        example = None if source is None else example_named(source.name)
        for option, value in () if example is None else example.declares:
            if option in vars(options) and vars(options)[option] is None:
                options = replace(options, **{option: value})
    return options


def _signature(options: type) -> inspect.Signature:
    found = inspect.signature(options).parameters
    parameters = [
        found[n].replace(annotation=d.annotation) for n, d in declarations(options).items()
    ]
    return inspect.Signature(parameters, return_annotation=Result)


def _result(record: Record, options: Options) -> Result:
    given = {
        name: value
        for name, declared in declarations(type(options)).items()
        if declared.option.recorded and (value := getattr(options, name)) is not None
    }
    sources = {name: value for name, value in given.items() if isinstance(value, Source)}
    settings = {
        "command": options.command,
        "level": given.pop("level"),
        "seed": given.pop("seed"),
        "options": {name: _by_name(value) for name, value in given.items()},
        "checksums": {name: source.checksum for name, source in sources.items()},
        **record.settings,
    }
    inputs = {name: source.path or source.content for name, source in sources.items()}
    return replace(Result(**vars(record)), settings=plain_data(settings), _inputs=inputs)


def _by_name(value: Any) -> Any:
    """A table, or a user's own curve, is recorded by its name."""
    if isinstance(value, list):
        return [_by_name(item) for item in value]
    return getattr(value, "name", value)
