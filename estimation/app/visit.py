"""One browser tab: what was entered in it, its run, and its result. All of it is in memory."""

import asyncio
import secrets
from dataclasses import dataclass, field
from typing import Any

from shiny import Inputs, Outputs, Session, reactive, render, ui

from estimation.app import labels, layout, worker
from estimation.app.entries import GROUPS, BadEntries, Entries, Entry, examples_of
from estimation.app.form import field_id, form_of
from estimation.app.labels import Problem
from estimation.app.preview import READING_OPTIONS, Preview, preview_of
from estimation.app.saved import reopened
from estimation.commands import ANALYSES
from estimation.errors import InputError
from estimation.options.declaration import Declared
from estimation.tables.source import Source


@dataclass
class Visit:
    """Only its own tab knows the token, which is the way to its uploads and its results."""

    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))
    arrived: dict[str, Source] = field(default_factory=dict)  # uploads, by their slot
    outputs: dict[str, bytes] = field(default_factory=dict)


VISITS: dict[str, Visit] = {}


def server(input: Inputs, output: Outputs, session: Session) -> None:
    tab = _Tab(input, session)
    VISITS[tab.visit.token] = tab.visit
    session.on_ended(tab.close)
    for name, handle in {
        "command": tab.choose_analysis,
        "arrived": tab.take_upload,
        "example": tab.take_example,
        "role": tab.take_role,
        "run": tab.start,
        "cancel": tab.cancel,
    }.items():
        event = reactive.event(input[name])
        reactive.effect(event(handle))
    reactive.effect(tab.follow_fields)

    @render.ui
    @reactive.event(tab.rebuilt)
    def sources() -> Any:
        return layout.sources(tab.entries)

    @render.ui
    @reactive.event(tab.rebuilt)
    def form() -> Any:
        return form_of(tab.entries)

    @output(suspend_when_hidden=False)
    @render.ui
    def table() -> Any:
        return tab.table()

    @output(suspend_when_hidden=False)
    @render.ui
    def result() -> Any:
        return tab.result()


class _Tab:
    def __init__(self, input: Inputs, session: Session) -> None:
        self.input, self.session, self.visit = input, session, Visit()
        self.every = {command: Entries(command) for command in ANALYSES}
        self.entries = self.every["survey"]
        self.seen: dict[str, Any] = {}  # each field's last value from the browser
        self.rebuilt, self.table, self.result = (reactive.value(x) for x in (0, None, None))
        self.reading: asyncio.Task[None] | None = None
        self.running: asyncio.Task[None] | None = None

    def close(self) -> None:
        VISITS.pop(self.visit.token, None)
        for task in filter(None, (self.reading, self.running)):
            task.cancel()

    async def _tell(self, **state: Any) -> None:
        await self.session.send_custom_message("state", state)

    async def _problems(self, problems: list[Problem]) -> None:
        await self._tell(problems=[vars(problem) for problem in problems], focus=True)

    async def _set(self, value: Any, content: Any) -> None:
        """From a task, outside Shiny's own turn."""
        async with reactive.lock():
            value.set(content)
            await reactive.flush()

    async def _show(self, entries: Entries) -> None:
        self.entries = self.every[entries.command] = entries
        self.rebuilt.set(self.rebuilt() + 1)
        await self._tell(token=self.visit.token, problems=[], notice="")
        await self._read_again()

    async def choose_analysis(self) -> None:
        chosen, old = self.every.get(str(self.input.command())), self.entries
        if chosen is None or (chosen is old and self.rebuilt()):
            return
        own = old.files.get("data")  # which may have been given to the wrong analysis
        if own and own.path is None and chosen.main_table == "data":
            chosen.files.setdefault("data", own)
        await self._show(chosen)

    async def take_example(self) -> None:
        if (name := str(self.input.example())) in examples_of(self.entries.command):
            await self._show(Entries.of_example(self.entries.command, name))

    async def take_upload(self) -> None:
        slot = str(self.input.arrived())
        source = self.visit.arrived.pop(slot, None)  # none takes a table away
        if slot == "saved" and source is not None:
            await self._reopen(source)
        elif slot in (declared.name for declared in self.entries.declared if declared.option.table):
            self.entries.give_file(slot, source)
            await self._tell(problems=[])
            await self._read_again()

    async def _reopen(self, source: Source) -> None:
        try:
            entries, notes = reopened(source)
        except InputError as error:
            await self._problems(
                [Problem("saved", labels.in_page_words(str(error), self.entries.command))]
            )
            return
        ui.update_radio_buttons("command", selected=entries.command)
        await self._show(entries)
        await self._tell(
            notice=" ".join([f"{source.name} is open. Press Run for its report.", *notes])
        )

    async def take_role(self) -> None:
        match self.input.role():
            case {"column": str(column), "role": str(role)}:
                self.entries.choose_role(column, role)
                await self._tell(problems=[])
                await self._read_again()

    async def follow_fields(self) -> None:
        """Only a change counts: the browser's values lag behind a form that was just rebuilt."""
        self.rebuilt()
        changed = set()
        for declared in (d for d in self.entries.fields if not d.option.table):
            name = field_id(self.entries.command, declared.name)
            if self.input[name].is_set() and (value := self.input[name]()) != self.seen.get(
                name, ...
            ):
                self.seen[name], before = value, self.entries.values.get(declared.name, "")
                self.entries.values[declared.name] = entry = _entry(declared, value, before)
                changed |= {declared.name} if (entry or "") != (before or "") else set()
        if changed & {*READING_OPTIONS, "country", "country_column"}:
            await self._read_again()

    async def _read_again(self) -> None:
        if self.reading is not None:
            self.reading.cancel()
        entries = self.entries
        await self._tell(files={name: source.name for name, source in entries.files.items()})
        if (source := entries.files.get(entries.main_table or "")) is None:
            self.table.set(None)
            await self._tell(reading=False, refusals=[])
        else:
            await self._tell(reading=True)
            self.reading = asyncio.create_task(self._read(entries, source))

    async def _read(self, entries: Entries, source: Source) -> None:
        try:
            preview = await asyncio.to_thread(
                preview_of, entries.command, source, entries.flags(for_preview=True)
            )
        except Exception as error:
            preview = Preview(source.name, [], refusal=f"{source.name}: {_unexpected(error)}")
        stale = [
            c
            for c, role in entries.roles.items()
            if role != GROUPS or "no column" in preview.refusal
        ]
        if preview.columns and (
            stale := [column for column in stale if column not in preview.columns]
        ):
            entries.roles = {c: role for c, role in entries.roles.items() if c not in stale}
            await self._read(entries, source)  # they were those of another file
            return
        entries.found |= {c: role for c, role in preview.roles.items() if c not in entries.roles}
        await self._set(self.table, layout.table(preview, entries.command, entries.roles))
        problems = [self._problem(preview.refusal, entries)] if preview.refusal else []
        await self._tell(reading=False, refusals=list(map(vars, problems)))

    def _problem(self, message: str, entries: Entries) -> Problem:
        files = {name: source.name for name, source in entries.files.items()}
        return labels.problem_of(message, entries.command, entries.values, files)

    async def start(self) -> None:
        if self.running is not None and not self.running.done():
            return
        entries = self.entries
        try:
            flags = entries.flags()
            arguments = entries.arguments(flags)
        except BadEntries as bad:
            await self._problems(bad.problems)
        except InputError as error:
            await self._problems([self._problem(str(error), entries)])
        else:
            self.result.set(None)
            await self._tell(problems=[], running=True, status="Starting")
            self.running = asyncio.create_task(self._run(entries, flags, arguments))

    async def _run(
        self, entries: Entries, flags: dict[str, Any], arguments: dict[str, Any]
    ) -> None:
        async def show(text: str | None, share: float | None) -> None:
            await self._tell(**({"status": labels.capital(text)} if text else {"share": share}))

        try:
            report, packed = await worker.run(ANALYSES[entries.command].function, arguments, show)
        except Exception as error:
            is_input = isinstance(error, InputError)
            problem = (
                self._problem(str(error), entries) if is_input else Problem("", _unexpected(error))
            )
            await self._tell(running=False, status="It did not run: see the message.")
            await self._problems([problem])
            return
        self.visit.outputs = {"report.html": report, "results.zip": packed}
        # The address is new each time, so that a frame reloads.
        address = f"visit/{self.visit.token}/{secrets.token_hex(4)}"
        copied = any(isinstance(value, Source) and value.path is None for value in flags.values())
        await self._set(
            self.result,
            layout.result(address, entries.as_command(flags), entries.as_python(flags), copied),
        )
        await self._tell(running=False, status="Finished.")

    async def cancel(self) -> None:
        if self.running is not None and self.running.cancel():
            await self._tell(running=False, status="Cancelled.")
            self.running = None


def _entry(declared: Declared, value: Any, before: Entry) -> Entry:
    if declared.typed_as is bool:
        return bool(value)
    if declared.repeats and declared.choices:  # in the order of ticking, since the first leads
        ticked = [str(item) for item in value] if isinstance(value, list | tuple) else []
        return tuple(
            item
            for item in dict.fromkeys([*(before if isinstance(before, tuple) else ()), *ticked])
            if item in ticked
        )
    return str(value or "")


def _unexpected(error: Exception) -> str:
    return (
        f"The work stopped unexpectedly ({type(error).__name__}). That is a fault of the program, "
        "or a lack of memory, and not of your entries. The window that started this page may say "
        "more."
    )
