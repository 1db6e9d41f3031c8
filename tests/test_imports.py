"""No module imports itself through others, not for annotations alone either."""

from graphlib import TopologicalSorter

import grimp


def test_the_imports_form_no_circle():
    graph = grimp.build_graph("patrees", exclude_type_checking_imports=False, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    # The order cannot be found, and the error names the circle, if there is one.
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules) > 100
