"""A population belongs to a place and to the people that it counts.

It is joined only to a group that is the same. Any other group borrows its mix of ages, and so
gets shares and rates, but no numbers of people.
"""

from dataclasses import replace

import pandas as pd

from estimation.errors import InputError
from estimation.messages import choice, flag, question
from estimation.options.shared import TableLike, WithPopulation
from estimation.tables.cells import is_missing, label, plain, sex_of
from estimation.tables.countries import country_called, country_name
from estimation.tables.groups import Group
from estimation.tables.headers import has_word, role_of, same_name
from estimation.tables.labels import About, about, holds_sexes, region_and_labels
from estimation.tables.population import UN_SOURCE, Population, load_population, of_country
from estimation.tables.table import Table, name_some

_THE_WHOLE_COUNTRY = ("national", "nation", "nationwide", "country", "whole country")
_LONGEST_CODE = 3  # letters; "DE" among regions may be Delaware


def given_population(table: Table, options: WithPopulation) -> Population | None:
    """The one that the options name. Beside a file of people, `--country` only picks rows."""
    picks_rows = options.population is not None and table.country_columns
    return second_population(table, None if picks_rows else options.country, options.population)


def second_population(
    table: Table, country: str | None, file: TableLike | float | None, name: str = "population"
) -> Population | None:
    """Load a population, and keep the reading of its file with that of the main table."""
    population = load_population(country, file, table.reading, name)
    if population is not None and population.reading is not None:
        table.ledger.readings[name] = population.reading
    return population


def populations_of_groups(table: Table, given: Population | None) -> dict[str, Population]:
    """Each group's part of the population that was given, or else of its own country's.

    A group whose country is not known is absent.
    """
    first_rows = table.groups().drop_duplicates()
    groups = {position: table.group(name) for position, name in first_rows.items()}
    wholes = dict.fromkeys(groups, given) if given else _of_each_country(table, list(groups))
    constant = _constant_cells(table)
    if given and not given.is_national:
        for header in table.summed_over or ():
            _state_other_places(table, header, given)
    return {
        groups[position]: _part_for(table, groups[position], constant, whole)
        for position, whole in wholes.items()
    }


def _state_other_places(table: Table, header: str, population: Population) -> None:
    """Counts that were added up over some districts need the population of the same ones."""
    cells = table.whole[header][table.ledger.fates == 0].unique() if header in table.whole else ()
    ours = {plain(cell): label(cell) for cell in cells if not is_missing(cell)}
    for name in population.label_columns:
        theirs = {plain(cell): cell for cell in population.people[name].unique()}
        shared = ours.keys() & theirs.keys()
        if name == "sex" or not shared:
            continue
        if lacking := [ours[key] for key in ours if key not in shared]:
            finding = f"The population has no {name_some(lacking)}, whose counts were added up."
            without = choice("they should be left out", "--where", f"{header}!={','.join(lacking)}")
            table.state(question(finding, without))
        if others := [theirs[key] for key in theirs if key not in shared]:
            finding = f"The population also counts {name_some(others)}, for which there is no row."
            condition = f"population:where={name}!={','.join(others)}"
            table.state(question(finding, choice("they should be left out", "--for", condition)))


def _of_each_country(table: Table, positions: list[int]) -> dict[int, Population]:
    if not table.country_columns:
        return {}
    populations = {}
    unknown = []
    for position in positions:
        cells = [table.cells.at[position, name] for name in table.country_columns]
        known = next(filter(None, map(country_name, cells)), None)
        if known is None:
            unknown.append(cells[0])
        else:
            populations[position] = replace(of_country(country_called(known)), notes=())
    if not populations:
        raise InputError(
            f"column {table.country_columns[0]!r} names no country that is known, such as "
            f"{label(unknown[0])!r}.",
            "Give its own people with " + flag("--population") + ".",
            file=table.name,
        )
    if unknown:
        table.doubt(f"No UN population is known for {name_some(dict.fromkeys(unknown), 10)}.")
    table.note(f"Each country has its own population: {UN_SOURCE}.")
    return populations


def _constant_cells(table: Table) -> dict[str, str]:
    """What the table says of all of its rows alike, such as one sex or one district."""
    values = {name: table.only_value(name) for name in region_and_labels(table)}
    constant = {name: value for name, value in values.items() if value is not None}
    # A flag that is never raised says nothing of the rows, even if it is headed "state".
    flags = {name for name, value in constant.items() if plain(value) in ("0", "false")}
    return {name: constant[name] for name in constant if name not in flags - table.filtered_by}


def _part_for(
    table: Table, group: Group, constant: dict[str, str], whole: Population
) -> Population:
    population = whole
    for header, value in (constant | group.cells).items():
        if table.is_total(header, value) or _is_the_country(table, header, constant, whole):
            continue
        column = _same_column(table, header, whole)
        if column is not None:
            is_theirs = _has_value(population.people[column], value)
            if is_theirs.any():
                population = replace(population, people=population.people[is_theirs])
                continue
        is_part = _is_a_part(table, header, value, header in group.cells, whole)
        # A population that lists districts, but not this one, does not count it. Every population
        # lists the sexes, so a value such as "unknown" is judged by the table alone.
        if is_part or (column is not None and column != "sex"):
            population = replace(population, leaves_out=(header, value))
        elif is_part is None:
            population = replace(population, unsure_of=header)
    return population


def _is_the_country(table: Table, header: str, constant: dict[str, str], whole: Population) -> bool:
    """A column of regions may name the country itself, with its code beside it in "Region_Id"."""
    for name, value in constant.items():
        is_its_name = len(value) > _LONGEST_CODE and country_name(value) == whole.name
        if is_its_name and name not in table.country_columns and plain(name) in plain(header):
            return True
    return False


def _same_column(table: Table, header: str, population: Population) -> str | None:
    """The population's column that says what this one of the table's does."""
    for name in population.label_columns:
        if name == "sex" and (role_of(header) == "sex" or holds_sexes(table, header)):
            return name
        if same_name(name, header):
            return name
        if header in table.country_columns and country_name(population.people[name].iloc[0]):
            return name
    # Two files of one office often head the same districts differently.
    ours = {plain(cell) for cell in table.whole.get(header, table.cells[header]).unique()}
    for name in population.label_columns:
        theirs = {plain(cell) for cell in population.people[name].unique()}
        if name != "sex" and 2 * len(ours & theirs) > len(theirs):
            return name
    return None


def _has_value(column: pd.Series, value: str) -> pd.Series:
    def key(name: str) -> str:
        return sex_of(name) or country_name(name) or plain(name)

    return column.isin([name for name in column.unique() if key(name) == key(value)])


def _is_a_part(
    table: Table, header: str, value: str, makes_groups: bool, population: Population
) -> bool | None:
    """Whether the rows with this value are of only some of the population. None is not known."""
    if header in table.country_columns:
        return makes_groups and not population.is_national and table.cells[header].nunique() > 1
    if not makes_groups and not population.is_national:
        return False  # the user's own table is of whomever they kept
    if header == table.roles.get("year"):
        return False
    kind = about(table, header)
    if kind is About.PLACE:
        return plain(value) not in _THE_WHOLE_COUNTRY and not _holds_countries(table, header)
    if kind is About.PEOPLE:
        # Those without BCG stand for everyone, since only in them does a reaction mean infection.
        was_chosen = header in table.filtered_by and not has_word(header, "bcg vaccinated age ages")
        return makes_groups or was_chosen
    if kind is About.UNKNOWN and makes_groups:
        return None
    return False


def _holds_countries(table: Table, header: str) -> bool:
    """Whether its places are regions of the world, each with whole countries in it."""
    if not table.country_columns:
        return False
    rows = table.whole
    country = table.country_columns[0]
    has_several = rows.groupby(header)[country].nunique().max() > 1
    if not has_several and not (has_word(header, "region") or "region" in plain(header)):
        return False
    return bool(rows.groupby(country)[header].nunique().max() == 1)
