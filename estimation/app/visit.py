"""One browser tab: what was entered in it, its run, and its result. All of it is in memory."""

import asyncio
import secrets
from dataclasses import asdict, dataclass, field
from typing import Any

from shiny import Inputs, Outputs, Session, reactive, render, ui

from estimation.app import labels, layout, table_view, worker
from estimation.app.entries import BadEntries, Entries, examples_of
from estimation.app.form import entry_of, field_id, form_of, shown_value
from estimation.app.menus import with_condition
from estimation.app.preview import READING_OPTIONS, Preview, preview_of
from estimation.app.problems import Problem, in_page_words, problem_of
from estimation.app.run import Run
from estimation.app.saved import reopened
from estimation.commands import ANALYSES
from estimation.errors import InputError
from estimation.messages import Message
from estimation.options.declaration import Declared
from estimation.reporting.words import capital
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
    handlers = {
        "command": tab.choose_analysis,
        "arrived": tab.take_upload,
        "example": tab.take_example,
        "role": tab.take_role,
        "menu": tab.take_menu,
        "carry": tab.carry_table,
        "advice": tab.take_advice,
        "run": tab.start,
        "cancel": tab.cancel,
    }
    for name, handle in handlers.items():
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
        self.input = input
        self.session = session
        self.visit = Visit()
        self.entries_by_command = {command: Entries(command) for command in ANALYSES}
        self.entries = self.entries_by_command["survey"]
        self.seen: dict[str, Any] = {}  # each field's last value from the browser
        self.rebuilt = reactive.value(0)  # how often the form has been drawn afresh
        self.table = reactive.value(None)
        self.result = reactive.value(None)
        self.reading: asyncio.Task[None] | None = None
        self.running: asyncio.Task[None] | None = None
        self.finished: Run | None = None  # the one whose report is shown

    def close(self) -> None:
        VISITS.pop(self.visit.token, None)
        for task in filter(None, (self.reading, self.running)):
            task.cancel()

    async def _tell(self, **state: Any) -> None:
        await self.session.send_custom_message("state", state)

    async def _problems(self, problems: list[Problem]) -> None:
        await self._tell(problems=[asdict(problem) for problem in problems], focus=True)

    async def _set(self, value: Any, content: Any) -> None:
        """From a task, outside Shiny's own turn."""
        async with reactive.lock():
            value.set(content)
            await reactive.flush()

    async def _show(self, entries: Entries) -> None:
        self.entries = entries
        self.entries_by_command[entries.command] = entries
        self.rebuilt.set(self.rebuilt() + 1)
        await self._tell(token=self.visit.token, problems=[], refusals=[], notice="")
        await self._read_again()

    async def choose_analysis(self) -> None:
        chosen = self.entries_by_command.get(str(self.input.command()))
        if chosen is None or (chosen is self.entries and self.rebuilt()):
            return
        table = self.entries.files.get("data")  # which may have been given to the wrong analysis
        if table is not None and table.path is None and chosen.main_table == "data":
            chosen.files.setdefault("data", table)
        await self._show(chosen)

    async def carry_table(self) -> None:
        """A message has said that this table is for another analysis, so it goes there too."""
        chosen = self.entries_by_command.get(str(self.input.carry()))
        if chosen is None:
            return
        table = self.entries.files.get("data")
        if table is not None and chosen.main_table == "data":
            chosen.give_file("data", table)
        ui.update_radio_buttons("command", selected=chosen.command)
        await self._show(chosen)

    async def take_example(self) -> None:
        name = str(self.input.example())
        if name in examples_of(self.entries.command):
            await self._show(Entries.of_example(self.entries.command, name))

    async def take_upload(self) -> None:
        slot = str(self.input.arrived())
        source = self.visit.arrived.pop(slot, None)  # none takes a table away
        tables = [declared.name for declared in self.entries.declared if declared.option.table]
        if slot == "saved" and source is not None:
            await self._reopen(source)
        elif slot in tables:
            changed = self.entries.give_file(slot, source)
            kept = {**self.entries.values, **self.entries.files}
            cleared = [name for name in changed if name not in kept]
            await self._entered(changed, notice=_of_clearing(cleared))

    async def _entered(self, names: list[str], notice: str = "") -> None:
        """After a change that was not typed. The fields of these options follow it."""
        for declared in self.entries.value_fields:
            if declared.name in names:
                input_id = field_id(self.entries.command, declared.name)
                value = shown_value(self.entries, declared)
                self.session.send_input_message(input_id, {"value": value})
        await self._tell(problems=[], refusals=[], notice=notice)
        await self._read_again()

    async def _reopen(self, source: Source) -> None:
        try:
            entries, notes = reopened(source)
        except InputError as error:
            text = in_page_words(error.message, self.entries.command)
            await self._problems([Problem("saved", text)])
            return
        ui.update_radio_buttons("command", selected=entries.command)
        await self._show(entries)
        opened = f"{source.name} is open. Press Run for its report."
        await self._tell(notice=" ".join([opened, *notes]))

    async def take_role(self) -> None:
        match self.input.role():
            case {"column": str(column), "role": str(role), "shown": str(shown)}:
                self.entries.choose_role(column, role, shown)
                await self._entered(["ignore"])

    async def take_menu(self) -> None:
        """A choice among the file's own values."""
        entries = self.entries
        match self.input.menu():
            case {"name": "sheet" | "country" | "header_row" as name, "value": str(value)}:
                entries.set_for_table(name, value)
            case {"name": "total", "value": str(pair)} if pair:
                entries.mark_total(pair, is_total=True)
            case {"option": "total", "without": str(pair)}:
                entries.mark_total(pair, is_total=False)
            case {"column": str(column), "sign": str(sign), "value": str(value)}:
                entries.set_listed(
                    "where", with_condition(entries.listed("where"), column, sign, value)
                )
            case {
                "option": "where" | "ignore" | "recode" | "fill_down" | "for_table" as name,
                "without": str(item),
            }:
                entries.set_listed(name, [kept for kept in entries.listed(name) if kept != item])
        await self._entered(list(READING_OPTIONS))

    async def take_advice(self) -> None:
        names = []
        for option in self.input.advice():
            match option:
                case [str(flag), str() | None as value]:
                    names.append(self.entries.apply(flag, value))
        await self._entered([*filter(None, names), "total", "no_total"])

    async def follow_fields(self) -> None:
        """Only a change counts: the browser's values lag behind a form that was just rebuilt."""
        self.rebuilt()  # so that Shiny calls this again for a new form
        changed = set()
        for declared in self.entries.value_fields:
            if self._take_field(declared):
                changed.add(declared.name)
        if changed & READING_OPTIONS:
            await self._read_again()
        elif changed:
            await self._mark_report()

    def _take_field(self, declared: Declared) -> bool:
        """Enter a field's value if the browser has sent a new one. Says whether that changed it."""
        input_id = field_id(self.entries.command, declared.name)
        if not self.input[input_id].is_set():
            return False
        value = self.input[input_id]()
        if input_id in self.seen and self.seen[input_id] == value:
            return False
        self.seen[input_id] = value
        before = shown_value(self.entries, declared)
        earlier = self.entries.values.get(declared.name, "")
        self.entries.values[declared.name] = entry_of(declared, value, earlier)
        return shown_value(self.entries, declared) != before

    async def _read_again(self) -> None:
        if self.reading is not None:
            self.reading.cancel()
        entries = self.entries
        await self._tell(files=entries.file_names)
        await self._mark_report()
        if entries.main_table in entries.files:
            await self._tell(reading=True)
            source = entries.files[entries.main_table]
            self.reading = asyncio.create_task(self._read(entries, source))
        else:
            self.table.set(None)
            await self._tell(reading=False, refusals=[])

    async def _read(self, entries: Entries, source: Source) -> None:
        try:
            arguments = entries.arguments(entries.flags(for_preview=True))
            preview = await asyncio.to_thread(preview_of, entries.command, source, arguments)
        except InputError as error:
            preview = Preview(source.name, [], questions=error.questions)
        except Exception as error:
            refusal = Message(_unexpected(error), file=source.name)
            preview = Preview(source.name, [], questions=[refusal])
        await self._set(self.table, table_view.table(preview, entries))
        refusals = [asdict(_problem(asked, entries)) for asked in preview.questions]
        await self._tell(reading=False, refusals=refusals)

    async def start(self) -> None:
        if self.running is not None and not self.running.done():
            return
        await self.follow_fields()  # a last edit may have come in the same message
        try:
            run = Run.of(self.entries, self.visit.token)
        except BadEntries as bad:
            await self._problems(bad.problems)
        except InputError as error:
            await self._problems([_problem(error.message, self.entries)])
        else:
            self.finished = None
            self.result.set(None)
            await self._tell(problems=[], running=True, status="Starting", outdated="")
            self.running = asyncio.create_task(self._run(run))

    async def _run(self, run: Run) -> None:
        function = ANALYSES[run.command].function
        try:
            outcome = await worker.run(function, run.arguments, self._show_progress)
        except InputError as error:
            files = {name: source.name for name, source in run.tables.items()}
            problem = problem_of(error.message, run.command, files)
            if run.outdated_by(self.entries):  # so its fields and remedies may be another's
                problem = Problem("", f"With the earlier entries: {problem.text}")
            await self._did_not_run(problem)
            return
        except Exception as error:
            await self._did_not_run(Problem("", _unexpected(error)))
            return
        self.visit.outputs = outcome.downloads
        self.finished = run
        await self._set(self.result, layout.result(run, outcome))
        await self._tell(running=False)
        await self._mark_report()

    async def _mark_report(self) -> None:
        """Say whether the report that is shown answers what is entered."""
        if self.finished is not None:
            outdated = self.finished.outdated_by(self.entries)
            status = "The report is out of date: run it again." if outdated else "Finished."
            await self._tell(outdated=outdated, status=status)
        elif self.running is None or self.running.done():
            await self._tell(status="")

    async def _show_progress(self, status: str | None, share_done: float | None) -> None:
        if status:
            await self._tell(status=capital(status))
        else:
            await self._tell(share=share_done)

    async def _did_not_run(self, problem: Problem) -> None:
        await self._tell(running=False, status="It did not run: see the message.")
        await self._problems([problem])

    async def cancel(self) -> None:
        if self.running is not None and self.running.cancel():
            await self._tell(running=False, status="Cancelled.")
            self.running = None


def _problem(message: Message, entries: Entries) -> Problem:
    return problem_of(message, entries.command, entries.file_names)


def _of_clearing(names: list[str]) -> str:
    if not names:
        return ""
    fields = ", ".join(f"“{labels.option_label(name)}”" for name in names)
    return f"These options belong to the earlier table, so they were cleared: {fields}."


def _unexpected(error: Exception) -> str:
    return (
        f"The work stopped unexpectedly ({type(error).__name__}). That is a fault of the program, "
        "or a lack of memory, and not of your entries. The window that started this page may say "
        "more."
    )
