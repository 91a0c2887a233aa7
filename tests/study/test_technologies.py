"""The settings of storage technologies, and who wins among them."""

import pytest
import yaml

from esmarket.cli.settings.compose import Composer
from esmarket.cli.settings.conf_files import ConfFiles
from esmarket.cli.settings.recipe import read_recipes
from esmarket.cli.settings.words import read_words
from esmarket.settings import Storage

LI_ION = {
    "name": "li_ion",
    "cost_per_kw": 317,
    "cost_per_kwh": 246,
    "fixed_om_share": 0.025,
    "lifetime_years": 15,
    "round_trip_efficiency": 0.85,
    "rated_at": "grid",
    "duration_h": 4,
    "max_duration_h": 4,
}
BOTH = "technologies=[li_ion,lic]"


def li_ion(**changes):
    return Storage(**LI_ION | changes)


def durations(study):
    return [(each.duration_h, each.max_duration_h) for p in study.points for each in p.buildable]


def test_li_ion_has_the_data_sheets_values_and_sets_no_limit(read):
    study = read("storage=li_ion")
    assert (study.points[0].buildable, study.notices) == ((li_ion(),), [])


def test_a_typed_one_way_efficiency_beats_the_files_round_trip(read):
    study = read("storage=li_ion", "storage.efficiency=0.9")
    assert study.points[0].storage.one_way_efficiency == 0.9
    assert "round trip of 0.85" in study.notices[0]
    both = read("storage.efficiency=0.9", "storage.round_trip_efficiency=0.64")
    assert both.points[0].storage.one_way_efficiency == 0.8
    assert "takes the place of storage.efficiency" in both.notices[0]


def test_a_fixed_duration_stays_fixed(read):
    swept = read("storage=li_ion", "storage.duration_h=[2,6]")
    assert durations(swept) == [(2, 2), (6, 6)]
    assert [list(each.labels) for each in swept.points] == [["storage.duration_h"]] * 2
    assert durations(read("storage=li_ion", "storage.max_duration_h=8")) == [(4, 8)]
    assert durations(read("storage.duration_h=2", "storage.max_duration_h=3")) == [(2, 3)]
    assert durations(read(BOTH, "storage.duration_h=2")) == [(2, 2), (2, None)]
    assert durations(read(BOTH, "technologies.li_ion.duration_h=8")) == [(8, 8), (6, None)]


def test_another_choice_leaves_nothing_of_li_ion_behind(read, write, esmarket):
    write("mine.yaml", "storage: {name: li_ion, max_sites: 3}")
    write("named.yaml", "storage: li_ion\nstorage.max_sites: 3\npoints: {a: {storage: lic}}")
    write("saved.yaml", esmarket("+experiment=mine", "--cfg", "job").out)
    for words in ("mine storage=lic", "mine storage=[lic,li_ion]", "named", "saved storage=lic"):
        points = read(*f"+experiment={words}".split()).points
        assert points[0].storage == Storage(name="lic", max_sites=3), words


def test_a_technologys_own_key_beats_storage_which_beats_its_file(read, write):
    write("mine.yaml", "storage: {name: hic, cost_per_kw: 7}\ntechnologies.lic.max_sites: 2")
    study = read("+experiment=mine", BOTH, "storage.max_sites=5")
    assert study.points[0].technologies == (
        li_ion(cost_per_kw=7, max_sites=5),
        Storage(name="lic", cost_per_kw=7, max_sites=2),  # and nothing of hic
    )
    assert "li_ion takes storage.cost_per_kw from the experiment" in study.notices[0]


@pytest.mark.parametrize(
    ("words", "notice"),
    [
        ("storage=hic", "storage=hic has no effect"),
        ("storage.max_sites=[1,2] technologies.lic.max_sites=3", "max_sites has no effect"),
    ],
)
def test_a_setting_that_reaches_no_technology_is_named(read, words, notice):
    study = read("technologies=[lic]", *words.split())
    assert len(study.points) == 1
    assert notice in study.notices[0]


def test_shared_lists_move_together_and_own_lists_multiply(read):
    own = "technologies.li_ion.cost_per_kwh=[100,200]"
    points = read(BOTH, "storage.max_sites=[1,5]", own).points
    assert {
        each.name: [(t.max_sites, t.cost_per_kwh) for t in each.technologies] for each in points
    } == {
        f"max_sites={sites}, li_ion.cost_per_kwh={cost}": [(sites, cost), (sites, 20)]
        for sites in (1, 5)
        for cost in (100, 200)
    }


def test_sets_of_technologies_are_swept(read):
    points = read("technologies=[[lic],[li_ion,lic]]", "technologies.li_ion.max_sites=1").points
    assert [each.labels for each in points] == [
        {"technologies": "lic"},
        {"technologies": "li_ion+lic"},
    ]
    assert [[t.max_sites for t in each.technologies] for each in points] == [[10], [1, 10]]


def test_a_file_may_map_names_to_settings_and_ids_stay_text(read, write):
    write("conf/storage/flow.yaml", "defaults: [li_ion]\ncost_per_kwh: 90")
    write("mine.yaml", "technologies:\n  flow: {candidate_buses: [010, 1.10]}\n  lic:")
    typed = read("+experiment=mine", "technologies.lic.candidate_areas=[007,NO]")
    assert typed.points[0].technologies == (
        li_ion(name="flow", cost_per_kwh=90, candidate_buses=("010", "1.10")),
        Storage(name="lic", candidate_areas=("007", "NO")),
    )
    assert "Dropped technologies.flow" in read("+experiment=mine", "technologies=[lic]").notices[0]


@pytest.mark.parametrize(
    "words",
    [
        "storage=li_ion storage.duration_h=[2,6] storage.efficiency=0.9",
        "storage=[lic,li_ion] reserves=[true,false] security=n_1 commitment=relaxed days.count=all",
        f"{BOTH} storage.duration_h=[2,6] technologies.lic.cost_per_kw=[1,2]",
        "technologies=[[li_ion],[hic,lic]] storage.max_sites=2",
    ],
)
def test_the_shown_configuration_gives_the_same_points(esmarket, read, write, words):
    def settings(study):
        return sorted(repr({**vars(each), "labels": 0, "name": 0}) for each in study.points)

    write("again.yaml", esmarket(*words.split(), "--cfg", "job").out)
    assert settings(read("+experiment=again.yaml")) == settings(read(*words.split()))


def test_the_settings_shown_and_tracked_are_those_in_force(esmarket):
    assert (
        "efficiency" not in yaml.safe_load(esmarket("storage=li_ion", "-c", "job").out)["storage"]
    )
    (recipe,) = read_recipes(Composer(ConfFiles()), read_words([BOTH, "storage.max_sites=2"]))
    ((_, tracked),) = recipe.points()
    assert tracked["technologies.li_ion.cost_per_kw"] == 317
    assert tracked["technologies.lic.max_sites"] == 2
    assert not {"storage.cost_per_kw", "technologies.li_ion.efficiency"} & tracked.keys()


def test_the_operators_settings_reach_the_points(read):
    words = "reserves=false security=[none,n_1] commitment=relaxed days.count=all"
    study = read(*words.split(), "cluster=tcp://[::1]:8786")
    assert [(p.reserves, p.security, p.commitment, p.days) for p in study.points] == [
        (False, security, "relaxed", "all") for security in ("none", "n_1")
    ]
    assert study.shared["cluster"] == "tcp://[::1]:8786"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("technologies=[li_on]", "Did you mean li_ion?"),
        ("technologies=[1]", "list of names"),
        (f"{BOTH} technologies.lic.cost_per_kww=1", "Did you mean technologies.lic.cost_per_kw"),
        (f"{BOTH} technologies.max_sites=1", "Write technologies.NAME.KEY"),
        (f"{BOTH} technologies.hic.max_sites=1", "hic is not listed in technologies"),
        (f"{BOTH} technologies.lic.efficiency=[0.5,2]", "technologies.lic.efficiency must be"),
        (f"{BOTH} storage.max_sites=-1", "Error: storage.max_sites must be"),
        (f"{BOTH} storage.max_duration_h=3", "below technologies.li_ion.duration_h of 4"),
        ("storage.max_duration_h=3", "below storage.duration_h of 6"),
        ("storage.rated_at=grd", "Did you mean grid?"),
        ("security=n1", "Did you mean n_1?"),
        ("reserves=some", "true or false"),
        ("commitment=relax", "true, false or relaxed"),
        ("days.count=every", "whole number or all"),
    ],
)
def test_a_mistake_names_the_key_that_was_set(esmarket, words, message):
    assert message in esmarket(*words.split(), code=1).err
