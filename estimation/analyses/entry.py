"""What every analysis does around its own work: check the options, and record them."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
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
from estimation.options.declaration import Declared, declarations
from estimation.options.shared import FILE_OPTIONS, Options
from estimation.results.record import Record, plain_data
from estimation.tables.source import Source

P = ParamSpec("P")
SomeOptions = TypeVar("SomeOptions", bound=Options)


def analysis(
    declare: Callable[P, SomeOptions],
) -> Callable[[Callable[[SomeOptions], Record]], Callable[P, Result]]:
    """Make a function of checked options into a public one, whose arguments are those options."""
    options_class: Any = declare
    declared = declarations(options_class)
    signature = _signature(options_class, declared)

    def decorate(work: Callable[[SomeOptions], Record]) -> Callable[P, Result]:
        @wraps(work)
        def public(*args: P.args, **kwargs: P.kwargs) -> Result:
            try:
                signature.bind(*args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{work.__name__}() {error}") from None
            given = declare(*args, **kwargs)
            progress.status("reading the input")
            try:
                options = with_example_options(_checked_options(given, declared))
                with borrowed_process():
                    record = work(options)
            except InputError as error:
                worded = [wording.as_arguments(asked, options_class) for asked in error.questions]
                raise error._reworded("\n".join(worded)) from None
            return beside_published(_result(record, options))

        public.__signature__ = signature  # type: ignore[attr-defined]
        public.__annotations__ = {name: option.annotation for name, option in declared.items()}
        public.__annotations__["return"] = Result
        public.__doc__ = _docstring(work, options_class)
        work.__doc__ = public.__doc__  # the manual's builder looks through the wrapper
        return public

    return decorate


def with_example_options(options: SomeOptions) -> SomeOptions:
    """A bundled example says what any user would have to say of that table.

    The result of an earlier analysis likewise lends its country.
    """
    values = vars(options)
    for earlier in (value for value in values.values() if isinstance(value, Record)):
        if values["country"] is None and values["population"] is None:
            options = replace(options, **{"country": earlier.settings["options"].get("country")})
    left_unset = {name for name, value in values.items() if value is None}
    for table_option in FILE_OPTIONS & (values.keys() - left_unset):
        table = values[table_option]  # for `hiv`, the population is a number
        example = example_named(table.name) if isinstance(table, Source) else None
        if example is not None:
            additions = {name: value for name, value in example.declares if name in left_unset}
            options = replace(options, **additions)
    return options


def _checked_options(given: SomeOptions, declared: Mapping[str, Declared]) -> SomeOptions:
    values = {name: checked(option, vars(given)[name]) for name, option in declared.items()}
    return replace(given, **values)


def _signature(options_class: type, declared: Mapping[str, Declared]) -> inspect.Signature:
    """The class's own signature, in the order of the help, and with plain types."""
    fields = inspect.signature(options_class).parameters
    parameters = [
        fields[name].replace(annotation=option.annotation) for name, option in declared.items()
    ]
    return inspect.Signature(parameters, return_annotation=Result)


def _docstring(work: Callable[..., Record], options_class: type) -> str:
    """The work's own docstring, with the arguments put in before its example."""
    description, prompt, example = (inspect.getdoc(work) or "").partition(">>>")
    examples = textwrap.indent(prompt + example, " " * 4)
    return f"{description}{wording.parameters(options_class)}\n\nExamples:\n{examples}"


def _result(record: Record, options: Options) -> Result:
    """The record, with all that is needed to repeat it."""
    recorded = {}
    for name, declared in declarations(type(options)).items():
        value = vars(options)[name]
        if declared.option.recorded and value is not None:
            recorded[name] = value
    level = recorded.pop("level")
    seed = recorded.pop("seed")
    title = recorded.pop("title", "")
    sources = {name: value for name, value in recorded.items() if isinstance(value, Source)}
    settings = {
        "command": options.command,
        "level": level,
        "seed": seed,
        "options": {name: _by_name(value) for name, value in recorded.items()},
        "checksums": {name: source.checksum for name, source in sources.items()},
        **record.settings,
    }
    if title:
        settings["title"] = title
    inputs = {name: source.path or source.content for name, source in sources.items()}
    result = replace(Result(**vars(record)), settings=plain_data(settings), _inputs=inputs)
    return replace(result, _options=options) if "to" in record.settings else result


def _by_name(value: Any) -> Any:
    """A table, a result or a user's own curve is recorded by its name."""
    if isinstance(value, list):
        return [_by_name(item) for item in value]
    if isinstance(value, Record):
        return f"a result of {value.settings['command']}"
    if hasattr(value, "name"):
        return value.name
    return value
