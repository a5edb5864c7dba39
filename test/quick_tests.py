"""The tests that `make quick` runs: a sample of each promise, which together must take well under 90 s.

An entry is a folder, a file or one test function, written as pytest names it.
"""

QUICK_TESTS = (
    # The path hits nothing, on paper and as an autopilot flies it.
    "test/geometry/test_collision.py",
    "test/geometry/terrain/test_height_check.py",
    "test/acceptance/test_odd_geometry.py",
    "test/autopilot/test_flights.py::test_a_gentle_bend_round_a_building_is_not_cut",
    # It arrives on time.
    "test/planning/test_budget.py",
    "test/kernels/test_kernels.py",
    # Its figures and its bound are true.
    "test/acceptance/test_guarantees.py::test_small_missions_are_solved_to_the_optimum",
    "test/acceptance/test_guarantees.py::test_sorties_match_brute_force",
    "test/planning/test_tank.py::test_sorties_match_brute_force",
    # The payload is on only where it should be.
    "test/sweeping/test_spraying.py",
    "test/sweeping/test_spray_check.py",
    "test/formats/site/test_no_spray.py::test_each_zone_gets_the_wider_of_its_buffer_and_the_flag",
    "test/onboard/supervisor/test_treatment.py",
    "test/onboard/test_payload_switch.py",
    "test/auditing/test_logs.py::test_the_figures_are_those_worked_out_on_paper",
    # What earlier releases named and stored still works, and so do the files that we write.
    "test/released",
    "test/formats/write/test_exports.py",
    # A real node plans and hands out sorties over DDS.
    "test/ros/nodes/test_routes.py",
)


def is_quick(node_id):
    return any(
        node_id == entry or node_id.startswith((f"{entry}/", f"{entry}::", f"{entry}[")) for entry in QUICK_TESTS
    )
