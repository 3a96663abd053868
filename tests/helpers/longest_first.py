"""A pytest plug-in that starts the longest tests first, so that no worker ends on one alone."""

LONGEST = (
    "test_the_sized_wing_holds_on_a_finer_mesh",
    "test_a_short_sweep_of_the_evtol_optimization",
    "test_the_transonic_wing_is_as_light_as_tacs_finds_it",
    "test_a_notebook_runs_and_shows_views_and_progress[wing_study]",
    "test_pegasus_with_four_thickness_blocks_and_18_ribs",
    "test_ipopt_converges_on_pegasus_with_402_variables",
)


def pytest_collection_modifyitems(items):
    rank = {name: place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: rank.get(item.name, len(LONGEST)))
