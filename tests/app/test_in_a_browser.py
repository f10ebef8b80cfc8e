"""The page, driven as a user would drive it."""

import json
import re
import shlex
import shutil
import subprocess
import time
import zipfile

import openpyxl
import pytest

from estimation.commands import ANALYSES
from estimation.limits import MAX_BYTES
from tests.support import CASES, SURVEY_CSV, external

expect = pytest.importorskip("playwright.sync_api", reason="these tests need Playwright").expect
pytestmark = [pytest.mark.slow, pytest.mark.browser]
LONG = 600_000  # milliseconds: a first run may compile


def run(tab):
    tab.get_by_role("button", name="Run", exact=True).click()
    return report(tab)


def report(tab):
    expect(tab.locator("#status")).to_have_text(re.compile("Finished|did not run"), timeout=LONG)
    assert tab.locator(".problem:visible").all_inner_texts() == []
    return tab.frame_locator("#report")


def downloaded(tab, folder):
    with tab.expect_download() as download:
        tab.get_by_role("link", name="Download everything").click()
    download.value.save_as(path := folder / "results.zip")
    zipfile.ZipFile(path).extractall(folder)
    return json.loads((folder / "result.json").read_text())


def paste(tab, text):
    tab.get_by_label("Or paste cells").fill(text)
    expect(tab.locator("#table h3")).to_contain_text("pasted")


def messy_workbook(path):
    book = openpyxl.Workbook()
    for row in (
        ["School survey of Westland"],
        [],
        ["Class", "Pupils seen", "Large reactions", "Notes"],
        ["0-4", 1200, 20],
        ["5-9", 1500, 65, "two schools"],
        ["10-14", 1400, 149],
        ["15-19", 1100, 226],
        ["Total", 5300, 460],
        ["Source: made up"],
    ):
        book.active.append(row)
    book.save(path)
    return path


def test_a_messy_workbook_goes_through_its_roles_to_the_commands_numbers(
    open_tab, tmp_path, estimate
):
    tab = open_tab()
    tab.set_input_files("#file-data", messy_workbook(tmp_path / "field data.xlsx"))
    expect(tab.locator("#problem-table")).to_contain_text("Choose each column's role")
    for column, role in (
        ("Class", "Age"),
        ("Pupils seen", "Number tested"),
        ("Large reactions", "Positive"),
    ):
        tab.get_by_label(f"Role of {column}").select_option(label=role)
        expect(tab.get_by_label(f"Role of {column}")).to_have_class(re.compile("used"))
    expect(tab.locator("tr", has_text="5300")).to_contain_text("its rows sum to 5,200")
    tab.get_by_label("Survey year").fill("1968")
    tab.get_by_text("More options").click()
    tab.locator("summary", has_text="Output").click()
    tab.get_by_label("Title of the report").fill("Westland's schools")
    expect(run(tab).locator("body")).to_contain_text("School survey of Westland")
    with tab.expect_download() as word:
        tab.get_by_role("link", name="Word").click()
    assert word.value.suggested_filename == "report.docx"
    with zipfile.ZipFile(word.value.path()) as document:
        assert "Westland's schools" in document.read("word/document.xml").decode()
    found = downloaded(tab, tmp_path)
    command = shlex.split(tab.text_content("#command-line"))[1:]
    assert json.loads(estimate(*command, "--json").stdout)["estimates"] == found["estimates"]
    exec(tab.text_content("#python-call"), names := {})
    assert names["result"].to_dict()["estimates"] == found["estimates"]

    again = open_tab()
    again.set_input_files("#file-saved", tmp_path / "results.zip")
    expect(again.get_by_label("Survey year")).to_have_value("1968")
    expect(again.get_by_label("Role of Class")).to_have_value("age")
    run(again)
    assert downloaded(again, tmp_path / "again")["estimates"] == found["estimates"]


def test_kenyas_end_tb_answer_takes_five_actions_and_no_typing(open_tab, tmp_path):
    who = external("who_tb_burden.csv")
    tab = open_tab()
    tab.get_by_label("Forecast of deaths").check()
    tab.wait_for_selector("[data-command=mortality]")
    tab.set_input_files("#file-data", who)
    tab.locator("#table").get_by_label("Country", exact=True).select_option(label="Kenya")
    tab.get_by_label("End TB milestones").check()
    shown = run(tab)

    expect(tab.locator("#table tbody td:nth-child(2)")).to_have_text(["Kenya"] * 8)
    expect(shown.locator("body")).to_contain_text("Kenya")
    expect(shown.locator("body")).to_contain_text("End TB")
    settings = downloaded(tab, tmp_path)["settings"]
    assert (settings["options"]["country"], settings["options"]["end_tb"]) == ("Kenya", True)
    assert settings["input"]["rows_used"] == who.read_text().count('"Kenya"')


def test_an_examples_options_go_and_an_old_report_is_marked(open_tab):
    tab = open_tab()
    status = tab.locator("#status")
    tab.get_by_role("button", name="Okinawa").click()
    expect(tab.locator("#survey_country")).to_have_value("Japan")
    paste(tab, SURVEY_CSV)
    expect(tab.locator("#survey_country")).to_have_value("")
    expect(tab.locator("#notice")).to_contain_text("Country")
    tab.get_by_label("Survey year").press("Control+Enter")
    report(tab)
    assert "Japan" not in tab.text_content("#command-line")

    tab.get_by_label("Year to count").fill("1970")
    expect(tab.locator("#outdated")).to_contain_text("options have changed")
    expect(status).to_contain_text("out of date")
    expect(status).to_be_in_viewport()
    tab.get_by_label("Year to count").fill("")
    expect(status).to_have_text("Finished.")
    tab.get_by_label("Forecast of deaths").check()
    expect(tab.locator("#outdated")).to_contain_text("another analysis")
    tab.get_by_label("Risk of infection, from a survey").check()
    expect(tab.locator("#outdated")).to_be_hidden()
    tab.wait_for_selector("[data-command=survey]")
    paste(tab, SURVEY_CSV.replace(",65", ",66"))
    expect(tab.locator("#outdated")).to_contain_text("data have changed")

    with tab.expect_event("dialog") as asked:
        tab.evaluate("setTimeout(() => location.reload())")
    assert asked.value.type == "beforeunload"
    asked.value.dismiss()
    expect(tab.locator("#report")).to_be_visible()


def test_a_sheet_a_filter_and_a_remedy_need_no_typing(open_tab, tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Later")):
        sheet.append(["sex", "year", "deaths", "population", *(f"note {n}" for n in range(60))])
        for sex in ("male", "female"):
            for year in range(2005, 2015):
                sheet.append([sex, year, 100, 90000, *["x"] * 60])
    book.save(tmp_path / "deaths.xlsx")
    tab = open_tab()
    tab.get_by_label("Forecast of deaths").check()
    tab.wait_for_selector("[data-command=mortality]")
    tab.set_input_files("#file-data", tmp_path / "deaths.xlsx")
    expect(tab.locator("#problem-table")).to_contain_text("several sheets")
    tab.locator("#table").get_by_label("Sheet").select_option("Later")
    remedy = tab.get_by_role("button", name="Analyse each “sex” apart")
    expect(remedy).to_be_in_viewport()
    remedy.click()
    expect(tab.locator("#count")).to_contain_text("all 20")
    tab.get_by_label("Keep only rows where").select_option("sex")
    tab.get_by_label("Value", exact=True).select_option("female")
    tab.get_by_role("button", name="Keep", exact=True).click()
    expect(tab.locator("#count")).to_contain_text("10 of 20")
    assert tab.locator("#table tbody td:nth-child(2)").all_inner_texts() == ["female"] * 8
    tab.get_by_role("button", name="Remove the condition").click()
    expect(tab.locator("#count")).to_contain_text("all 20")

    tab.focus("#role-0")
    tab.keyboard.press("Tab")
    expect(tab.get_by_label("Forecast to the year")).to_be_focused()


def test_a_wrong_file_in_between_loses_no_role_and_no_filter(open_tab):
    tab = open_tab()
    survey = CASES / "reading" / "field_survey.csv"
    tab.set_input_files("#file-data", survey)
    for column, role in (("school", "cluster"), ("sex", "adjust")):
        tab.get_by_label(f"Role of {column}").select_option(role)
        expect(tab.get_by_label(f"Role of {column}")).to_have_attribute("data-shown", role)
    tab.get_by_label("Keep only rows where").select_option("bcg")
    tab.get_by_label("Value", exact=True).select_option("no")
    tab.get_by_role("button", name="Keep", exact=True).click()
    expect(tab.locator("#accounting")).to_contain_text("not bcg=no")

    tab.set_input_files("#file-data", CASES / "reading" / "province_total.csv")
    expect(tab.locator("#accounting")).to_contain_text("4,000 were used")
    tab.set_input_files("#file-data", survey)
    expect(tab.locator("#accounting")).to_contain_text("not bcg=no")
    expect(run(tab).locator("body")).to_contain_text("1.2% (95% interval 0.8 to 1.9%)")
    assert "--adjust sex" in tab.text_content("#command-line")


def test_a_second_pasted_table_inherits_nothing(open_tab):
    tab = open_tab()
    paste(tab, "year,age,tested,positive\n2000,9,100,5\n2000,24,100,9\n2000,59,100,20\n")
    tab.get_by_role("button", name="Age unit: Months").click()
    expect(tab.locator("#table")).to_contain_text("was read as months")
    paste(tab, SURVEY_CSV)
    expect(tab.locator("#accounting")).to_contain_text("5,200")
    expect(tab.locator("#table")).not_to_contain_text("months")


def test_the_header_row_and_a_total_are_chosen_from_menus(open_tab):
    tab = open_tab()
    tab.set_input_files("#file-data", CASES / "reading" / "province_total.csv")
    tab.get_by_role("button", name="Remove the total district=Province total").click()
    expect(tab.locator("#accounting")).to_have_text("All 8,000 people in the file were used.")
    tab.select_option("#menu-total", "district=Province total")
    expect(tab.locator("#accounting")).to_contain_text("4,000 were used")
    tab.get_by_role("button", name="Remove the total district=Province total").click()
    expect(tab.locator("#accounting")).to_contain_text("All 8,000")
    tab.select_option("#menu-header_row", "2")
    expect(tab.locator("#problem-table")).to_be_visible()
    expect(tab.locator("#table tbody")).to_contain_text("South")
    tab.select_option("#menu-header_row", "")
    expect(tab.locator("#accounting")).to_contain_text("All 8,000")


def test_another_analysis_that_is_advised_opens_with_this_table(open_tab):
    tab = open_tab()
    tab.check("input[name=command][value=risk]")
    tab.wait_for_selector("[data-command=risk]")
    tab.locator("[data-example]").first.click()
    tab.wait_for_selector("#table h3")
    tab.check("input[name=command][value=survey]")
    tab.wait_for_selector("[data-command=survey]")
    paste(tab, "year,risk (%)\n1990,2.1\n2000,1.4\n2010,0.8\n")
    tab.get_by_role("button", name="Change to").click()
    tab.wait_for_selector("[data-command=risk]")
    expect(tab.locator("#table h3")).to_contain_text("pasted")
    expect(tab.locator("#count")).to_contain_text("all 3")


def test_a_blank_table_and_a_guide_are_at_hand_and_a_huge_file_is_never_sent(open_tab, tmp_path):
    tab = open_tab()
    with tab.expect_download() as download:
        tab.get_by_role("link", name="Download a blank table").click()
    assert download.value.suggested_filename == "survey.xlsx"
    with tab.expect_popup() as guide:
        tab.get_by_role("link", name="Read the guide").click()
    expect(guide.value.locator("h1")).to_be_visible()

    sent = []
    tab.on("request", lambda request: sent.append(request.method))
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(MAX_BYTES + 1)  # which takes no space on the disk
    tab.set_input_files("#file-data", tmp_path / "huge.csv")
    expect(tab.locator("#problem-table")).to_contain_text("huge.csv: larger than the limit")
    assert "POST" not in sent


def test_an_error_appears_at_its_field_and_nothing_entered_is_lost(open_tab):
    tab = open_tab()
    paste(tab, SURVEY_CSV.replace(",65", ",6500"))
    expect(tab.locator("tr.doubted")).to_contain_text("6500")
    paste(tab, SURVEY_CSV)
    expect(tab.locator("tr.doubted")).to_have_count(0)
    tab.get_by_label("Country").fill("Japn")
    tab.get_by_text("More options").click()
    tab.locator("summary", has_text="Output").click()
    tab.get_by_label("Level of the intervals").fill("95")
    tab.get_by_text("More options").click()
    tab.click("#run")
    expect(tab.locator("#problem-level")).to_contain_text("For 95%, write 0.95")
    expect(tab.get_by_label("Level of the intervals")).to_be_focused()
    assert "--" not in tab.inner_text("main")
    tab.get_by_label("Level of the intervals").fill("0.9")
    tab.click("#run")
    expect(tab.locator("#problem-country")).to_contain_text("Did you mean 'Japan'")
    tab.get_by_label("Forecast of deaths").check()
    expect(tab.get_by_label("Years to fit")).to_be_visible()
    tab.get_by_label("Risk of infection, from a survey").check()
    expect(tab.locator("#survey_country")).to_have_value("Japn")
    tab.get_by_label("Country").fill("")
    tab.click("#run")
    expect(tab.locator("#command-line")).to_contain_text("--level 0.9", timeout=LONG)


@pytest.mark.parametrize("command", ANALYSES)
def test_every_analysis_runs_on_its_example_and_fits_a_phone(open_tab, command):
    tab = open_tab()
    tab.set_viewport_size({"width": 390, "height": 800})
    tab.check(f"input[name=command][value={command}]")
    tab.wait_for_selector(f"[data-command={command}]")
    tab.locator("[data-example]").first.click()
    if command in ("eradication", "vaccination", "plan"):  # whose examples have no table
        expect(tab.locator(".field input").first).not_to_have_value("")
    else:
        tab.wait_for_selector("#table h3")
    shown = run(tab)
    expect(shown.locator("img").first).to_be_visible()
    for root in (tab.locator("html"), shown.locator("html")):
        assert root.evaluate("root => root.scrollWidth <= root.clientWidth")


def test_the_keyboard_alone_is_enough(open_tab):
    tab = open_tab()

    def tab_to(selector):
        for _ in range(40):
            tab.keyboard.press("Tab")
            if tab.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        raise AssertionError(f"{selector} cannot be reached")

    tab_to("input[name=command]")
    tab.keyboard.press("ArrowDown")
    tab.wait_for_selector("[data-command=risk]")
    tab_to("#file-data")
    tab_to("[data-example]")
    tab.keyboard.press("Enter")
    expect(tab.get_by_label("Role of source")).to_be_visible()
    tab_to("#role-0")
    for _ in range(4):
        tab.keyboard.press("ArrowRight")
    tab.keyboard.press("ArrowDown")
    expect(tab.locator("#role-4.used")).to_be_focused()
    tab_to("#run")
    tab.keyboard.press("Enter")
    report(tab)
    expect(tab.locator("#command-line")).to_contain_text("--by source")
    tab_to("#download")
    assert (
        tab.evaluate("""() => [...document.querySelectorAll('input, select, textarea')]
        .filter(each => !each.labels.length && !each.ariaLabel).length""")
        == 0
    )


def test_two_tabs_do_not_mix_and_a_users_text_stays_text(open_tab):
    first, second = open_tab(), open_tab()
    markup = "<img src=x onerror=alert(1)>"
    lines = SURVEY_CSV.splitlines()
    paste(
        first, "\n".join([f"{lines[0]},<b>site</b>", *(f"{line},{markup}" for line in lines[1:])])
    )
    first.get_by_label("Role of <b>site</b>").select_option(label="Groups")
    expect(first.locator("#role-4.used")).to_be_visible()
    second.click("#run")
    expect(second.locator("#problem-table")).to_contain_text("Choose a file")
    shown = run(first)
    expect(shown.locator("body")).to_contain_text(markup)
    assert (
        first.locator("main img, main b").count()
        == shown.locator("img[src=x], b:text-is('site')").count()
        == 0
    )
    assert second.locator("#table h3, #report").count() == 0
    address = first.url + first.get_attribute("#download", "href")
    assert second.request.get(address).ok
    first.close()
    until(lambda: second.request.get(address).status == 404)


def until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.1)
    raise AssertionError("it never happened")


def test_nothing_from_the_browser_names_a_path(open_tab, tmp_path):
    (private := tmp_path / "private.csv").write_text(SURVEY_CSV)
    (saved := tmp_path / "analysis.toml").write_text(
        f'format_version = 1\ncommand = "survey"\ndata = "{private.as_posix()}"'
    )
    tab = open_tab()
    tab.set_input_files("#file-saved", saved)
    expect(tab.locator("#notice")).to_contain_text("It needs the table private.csv")
    for name in ("example", "arrived", "survey_data", "survey_population"):
        tab.evaluate("([name, value]) => Shiny.setInputValue(name, value)", [name, str(private)])
    tab.click("#run")
    expect(tab.locator("#problem-table")).to_contain_text("Choose a file")
    paste(tab, str(private))
    assert "1200" not in tab.inner_text("main")


def test_a_run_can_be_cancelled_and_stopping_leaves_no_file(open_tab, start_app, tmp_path):
    with start_app(tmp_path) as app:
        tab = open_tab(app.address)
        tab.get_by_label("Plan a survey").check()
        tab.get_by_role("button", name="Thirty schools").click()
        expect(tab.get_by_label("Clusters (required)")).to_have_value("30")
        tab.click("#run")
        until(lambda: list(tmp_path.glob("estimate-app-*")))
        tab.get_by_role("button", name="Cancel").click()
        expect(tab.locator("#status")).to_have_text("Cancelled.")
        until(lambda: not list(tmp_path.glob("estimate-app-*")))
        tab.click("#run")
        until(lambda: list(tmp_path.glob("estimate-app-*")))
    assert list(tmp_path.iterdir()) == []


def test_the_report_prints_with_every_figure(browser, okinawa, tmp_path):
    if not shutil.which("pdfimages"):
        pytest.skip("this needs pdfimages, from Poppler")
    tab = browser.new_page()
    tab.goto(okinawa.save(tmp_path).as_uri())
    tab.pdf(path=tmp_path / "report.pdf", format="A4")
    listed = subprocess.check_output(["pdfimages", "-list", tmp_path / "report.pdf"], text=True)
    assert listed.count(" rgb ") + listed.count(" icc ") == len(list(tmp_path.glob("*.png"))) > 8
    tab.close()
