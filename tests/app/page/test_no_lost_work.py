import json

from browsing import append, expect, field, node, paste, press, saved, shows, type_in

import mcid

BOW = "dag { X [exposure] Y [outcome] X -> Y X <-> Y }"
SCRIPT = """first <- dagitty("dag { A [exposure] B [outcome] A -> B }")
second <- dagitty("dag { A [exposure] B [outcome] A -> B C -> A C -> B }")
"""


def instance_of(page, folder):
    return json.loads(saved(page, "Instance", folder).read_text())


def test_a_paste_says_what_it_keeps_and_drops(page, tmp_path):
    paste(page, json.dumps(mcid.load(BOW, available=[["X"]], measure_costs={"Y": 7}).to_dict()))
    shows(page, "#plan", "No experiment is needed")
    expect(page.locator("#carried")).to_contain_text("Costs to measure: income 5, commute 2, ambition 60")
    paste(page, BOW.replace("}", "Z -> Y }"))
    shows(page, "#plan", "Run 1 experiment")
    expect(field(page, "Price of Y")).to_have_value("7")
    page.get_by_label("Dropped. Experiments already run: on X").click()
    page.get_by_label("Kept. Costs to measure: Y 7").click()
    shows(page, "#plan", "No experiment is needed")
    instance = instance_of(page, tmp_path)
    assert (instance["available"], "measure_costs" in instance, instance["nodes"]) == ([["X"]], False, ["X", "Y", "Z"])


def test_bad_text_is_not_saved_and_a_stopped_server_loses_nothing(new_tab, forwarder, site, tmp_path):
    page, downloads = new_tab(forwarder.address), []
    page.on("download", downloads.append)
    paste(page, "dag { X -> ")
    press(page, "Instance")
    expect(page.locator("#messages .error")).to_contain_text(["ine 1", "Nothing was saved"])
    assert (downloads, page.locator(".stale").count()) == ([], 3)
    press(page, "Undo")
    shows(page, "#risks", "break the plan")
    forwarder.lead_to(None)
    press(page, "Variables and costs")
    type_in(page, "Price of income", 8)
    expect(page.locator("#messages .error")).to_contain_text("no answer from mcid serve")
    assert mcid.solve(mcid.load(saved(page, "Instance", tmp_path))).cost == 18
    assert page.locator(".stale").count() == 3
    expect(page.locator("#text")).to_have_value("")
    forwarder.lead_to(site[0])
    shows(page, "#plan", "Total cost 18")
    append(page, "commute -> grades\n")
    shows(page, "#plan", "Total cost 20")


def test_each_tab_keeps_its_own_work(new_tab):
    first = new_tab()
    type_in(first, "Price of income", 6)
    second = new_tab()
    type_in(second, "Price of income", 7)
    first.bring_to_front()
    field(first, "Price of commute").fill("3")  # and not entered
    first.reload()
    expect(field(first, "Price of commute")).to_have_value("3")
    expect(field(first, "Price of income")).to_have_value("6")
    for _ in range(2):
        press(first, "Undo")
    expect(field(first, "Price of income")).to_have_value("5")
    second.close()
    field(first, "Open the work of another tab").select_option(index=1)
    shows(first, "#plan", "Total cost 17")


def test_a_second_start_shows_its_file(new_tab, server_of_a_file):
    def from_another_start(route):
        start = route.fetch().json()
        route.fulfill(json=start | {"file": start["file"] | {"run": start["file"]["run"][::-1]}})

    page = new_tab(server_of_a_file.address)
    type_in(page, "Price of income", 6)
    page.reload()
    expect(page.locator("#messages")).to_contain_text("differs from tutoring")
    page.route("**/api/start", from_another_start)
    page.reload()
    expect(field(page, "Price of income")).to_have_value("5")
    press(page, "Go back to your earlier work")
    expect(field(page, "Price of income")).to_have_value("6")


def test_work_that_an_earlier_release_kept_opens(page):
    instance = mcid.load("tutoring", participant_cost=20).to_dict()
    work = {"instance": instance, "text": None, "unread": False, "notes": []}
    changed = instance | {"costs": {"voucher": "2,5", "tutoring": 100}}
    kept = work | {"instance": changed, "target": {"power": "0.9", "detect": "0.2"}, "file": None, "past": [work]}
    page.evaluate("kept => { sessionStorage.clear(); localStorage.setItem('mcid', kept) }", json.dumps(kept))
    page.reload()
    plan = mcid.size(mcid.load(instance, costs={"voucher": 2.5}), power=0.9, detect=0.2).plans[0]
    shows(page, "#size", f"The total cost is {plan.cost:,}")
    press(page, "Undo")
    expect(field(page, "Cost of voucher")).to_have_value("10")


def test_numbers_forbidding_and_deleting(page, tmp_path):
    type_in(page, "Cost of voucher", "2,5")
    field(page, "Forbid voucher").check()
    field(page, "Forbid voucher").uncheck()
    assert instance_of(page, tmp_path)["costs"]["voucher"] == 2.5
    node(page, "commute").click(force=True)
    for _ in range(2):
        page.keyboard.press("Backspace")
    field(page, "Delete ambition").dblclick()
    expect(page.locator(".node")).to_have_count(4)
    type_in(page, "Cost of voucher", "1,000")
    shows(page, "#plan", "thousands or a decimal")
    assert instance_of(page, tmp_path)["costs"]["voucher"] == "1,000"
    paste(page, BOW)
    shows(page, "#plan", "Randomise X")


def test_a_scripts_graphs_and_an_edited_text(page, tmp_path):
    paste(page, SCRIPT)
    page.get_by_role("button", name="2. second").click()
    expect(page.locator(".node")).to_have_count(3)
    paste(page, SCRIPT.replace("C", "D"))
    expect(page.locator("#messages .error")).to_contain_text("choose one from the list")
    press(page, "All of them at once")
    expect(node(page, "D")).to_be_visible()
    page.locator("#examples").select_option("two-effects")
    expect(page.locator(".node")).to_have_count(6)
    append(page, "age -> weight\n")
    instance, example = instance_of(page, tmp_path), mcid.load("two-effects").to_dict()
    assert ["age", "weight"] in instance["directed"]
    assert all(instance[key] == example[key] for key in ("name", "description", "effects"))
    assert page.locator("#messages").inner_text() + page.locator("#choices").inner_text() == ""


def test_a_forwarded_port_and_dropped_requests(new_tab, forwarder, site):
    page = new_tab(forwarder.address.replace("127.0.0.1", "localhost"))
    for price in range(6, 12):
        type_in(page, "Price of income", price)
    shows(page, "#plan", "Total cost 21")
    assert site[0].complaints() == ""
