"""What the schema cannot say about a study: keys that go together, and the defaults."""

import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from patrees.core.errors import InputError, listing, suggest
from patrees.inputs.request import Request
from patrees.inputs.roles import LEARNT_FROM
from patrees.methods.method import Method
from patrees.paper.protocols import AMPLE
from patrees.study.config import layout
from patrees.study.config.settings import (
    DEFAULT_METHOD,
    DEFAULT_METHODS,
    EXPERIMENT_KEYS,
    PREDICTED_COLUMN,
    PREDICTION_KEYS,
    READING_KEYS,
    Spec,
    first_of,
    for_method,
    has_categories,
    has_labels_alone,
    has_own_generator,
    sources_of,
)
from patrees.study.data.loading import checked_loader
from patrees.study.data.models import check_model
from patrees.study.runtime import user_code
from patrees.study.simulation.generators import make_generator
from patrees.study.simulation.methods import STUDY_METHODS, study_method
from patrees.study.simulation.own_generator import checked_generator
from patrees.tables.source import checked_encoding, checked_separator

_FILE_KEYS = ("data", *READING_KEYS, "predictor", "expected")
_COLUMN_KEYS = (
    *("labelling", "prediction_noise", "prediction_bias", "selection"),
    *(key for key in Request.KEYS if key not in ("alpha", "population")),
)
_HOW_TO_UNSET = "A study named like a built-in one inherits its keys; unset one with null."


def checked_plugins(given: Mapping[str, str | Spec]) -> dict[str, Spec]:
    """Return each plug-in's `function`, with any `title` and `colour`."""
    plugins = {
        name: {"function": own} if isinstance(own, str) else own for name, own in given.items()
    }
    taken = set(STUDY_METHODS)
    for name, plugin in plugins.items():
        reference = plugin["function"]
        try:
            if "colour" in plugin:
                from matplotlib.colors import is_color_like

                if not is_color_like(plugin["colour"]):
                    raise InputError(f'{plugin["colour"]!r} is no colour. Write it as "#d55e00".')
            if name.lower() in taken:
                raise InputError("Another method has that name. Choose one of its own.")
            if not callable(user_code.load(reference)):
                raise InputError(f"{reference!r} is not a function.")
        except InputError as error:
            raise InputError(f"In the plug-in {name!r}: {error}") from None
        taken.add(name.lower())
    return plugins


def completed(name: str, given: Spec, plugins: Mapping[str, str]) -> Spec:
    """The study's settings, with defaults and with each method's label in its standard form."""
    study: Spec = {"title": name, "figure": name, "alpha": 0.05, "population": "infinite"}
    study |= {"plot": "width_and_coverage"} | given
    study |= _simulated(study, plugins) if "generator" in study else _table(study, plugins)
    if study["population"] == "finite" and _protocols(study) != {"pool"}:
        raise InputError("population: finite goes with the protocol 'pool' only.")
    _check_experiment(study)
    if "methods" not in study:
        supporting = [each for each in DEFAULT_METHODS if _supports(each, study)]
        # If none supports it, the default's refusal says why.
        study["methods"] = supporting or [DEFAULT_METHOD]
    if "audit" in study:
        study["audit"] = _standard(study["audit"], study, plugins)
    study = _standard(study, study, plugins)
    _require_readers(study, plugins)
    if "against" in study:
        study["against"] = study_method(study["against"], plugins).label
        if study["against"] not in study["methods"]:
            hint = suggest(study["against"], study["methods"])
            raise InputError(f"`against` is {study['against']!r}, not one of `methods`. {hint}")
    return study


def shown(variants: list[Spec], plugins: Mapping[str, str]) -> Spec:
    """`show`, if it is given, in the standard form."""
    if "show" not in variants[0]:
        return {}
    known = [label for variant in variants for label in variant["methods"]]
    method_labels = list(
        dict.fromkeys(study_method(each, plugins).label for each in variants[0]["show"])
    )
    for label in method_labels:
        if label not in known:
            raise InputError(
                f"`show` has {label!r}, which is not in `methods`. {suggest(label, known)}"
            )
    return {"show": method_labels}


def require_files(study: Spec) -> None:
    """Only for a study that is to run: its files, and the code that reads and predicts them."""
    for path in sources_of(study):
        if isinstance(path, str) and not (Path(path).is_file() or Path(path).is_dir()):
            raise InputError(
                f"The file {path!r} does not exist. Give an absolute path, or one relative to the "
                f"working directory, {Path.cwd()}."
            )
    if isinstance(data := study.get("data"), dict) and "loader" in data:
        checked_loader(data["loader"], len(data.get("files", [])), data.get("params", {}))
    if "predictor" in study:
        check_model(study["predictor"], has_categories(study))


def require_safe_files(study: Spec) -> None:
    """Refuse a table that a run of the pipeline could overwrite."""
    for path in (source for source in sources_of(study) if isinstance(source, str)):
        if layout.is_managed(path):
            raise InputError(f"The pipeline may overwrite {path!r}. Move your table elsewhere.")
        if any(Path(own).resolve().is_relative_to(Path(path).resolve()) for own in layout.MANAGED):
            raise InputError(f"The pipeline writes into {path!r}. Name the table's own folder.")


def require_distinct_downloads(variants: list[Spec]) -> None:
    hashes: dict[str, str] = {}
    for source in (each for variant in variants for each in sources_of(variant)):
        if (
            isinstance(source, dict)
            and hashes.setdefault(source["file"], source["sha256"]) != source["sha256"]
        ):
            raise InputError(
                f"Two downloads are both named {source['file']!r}. Give one another `file`."
            )


def download(source: Spec) -> Spec:
    served_as = re.sub(r"[^A-Za-z0-9_.-]", "_", PurePosixPath(urlsplit(source["url"][0]).path).name)
    return (
        {"file": served_as.lstrip("._-") or "table"} | source | {"sha256": source["sha256"].lower()}
    )


def _standard(part: Spec, study: Spec, plugins: Mapping[str, str]) -> Spec:
    tidy = {"n": sorted(set(part["n"]))} if "n" in part else {}
    if "protocols" in part:
        tidy["protocols"] = list(dict.fromkeys(part["protocols"]))
    if "methods" in part:
        methods = [study_method(label, plugins) for label in part["methods"]]
        for method in methods:
            _require_support(method, study)
        tidy["methods"] = list(dict.fromkeys(method.label for method in methods))
    return part | tidy


def _require_readers(study: Spec, plugins: Mapping[str, str]) -> None:
    """Refuse a text, or features, that none of the study's methods would read."""
    requests = [for_method(study, study_method(label, plugins)) for label in study["methods"]]
    for key in LEARNT_FROM:
        if key in study and not any(key in request for request in requests):
            raise InputError(f"None of the `methods` can learn from {key!r}. Add 'auto'.")


def _supports(label: str, study: Spec) -> bool:
    try:
        _require_support(study_method(label), study)
    except InputError:
        return False
    return "outcome" not in study or not _lacks_predictions(study, study_method(label))


def _require_support(method: Method, study: Spec) -> None:
    if "generator" in study and not has_own_generator(study):
        estimand = make_generator(study["generator"]).estimand.name
        method.require_support(estimand, ["finite"] if study["population"] == "finite" else [])
        return
    request = _request(for_method(study, method))
    if study.get("labelling") == "chosen":
        method.require_support(request.question, options=["labelling: chosen"])


def _request(study: Spec) -> Request:
    fitted = {"prediction": PREDICTED_COLUMN} if "predictor" in study else {}
    return Request.from_keys(study | fitted)


def _protocols(study: Spec) -> set[str]:
    return {*study.get("protocols", []), *study.get("audit", {}).get("protocols", [])}


def _simulated(study: Spec, plugins: Mapping[str, str]) -> Spec:
    is_own = has_own_generator(study)
    refused = (*_FILE_KEYS, "label_probability") if is_own else (*_FILE_KEYS, *_COLUMN_KEYS)
    if extra := [key for key in refused if key in study]:
        kind = "a generator" if is_own or extra[0] in _FILE_KEYS else "a built-in generator"
        raise InputError(f"A study with {kind} takes no {listing(extra)}. {_HOW_TO_UNSET}")
    if "pool" in _protocols(study):
        raise InputError("A generator has no pool of rows. Use the protocol 'fresh'.")
    protocols = {"protocols": study.get("protocols", ["fresh"])}
    if is_own:
        checked_generator(study["generator"])
        return protocols | {"outcome": _checked_question(study, plugins)}
    generator = make_generator(study["generator"])
    if not generator.has_free_size and ("unlabelled_rows" in study or AMPLE in _protocols(study)):
        raise InputError(f"This generator sets its own N, without 'unlabelled_rows' or {AMPLE!r}.")
    return protocols


def _checked_question(study: Spec, plugins: Mapping[str, str]) -> str:
    """Check the keys that name a table's columns, and return the outcome's name."""
    if not study.keys() & {"formula", "expression", "outcome"}:
        raise InputError("The key 'outcome' is missing.")
    _check_predictions(study, plugins)
    if study["plot"] in ("coverage_bound", "rates"):
        raise InputError("The plots of the paper's theory need a generator that is built in.")
    outcome: str = _request(study).columns["outcome"]
    _check_labelling(study)
    return outcome


def _check_experiment(study: Spec) -> None:
    if "looks" in study:
        raise InputError("A study takes no 'looks': each of its trials, or answers, is one look.")
    if "shift" in study and study.get("labelling") == "chosen":
        raise InputError("'shift' does not go with `labelling: chosen`, whose chances are known.")
    key = first_of(("prediction_noise", "prediction_bias"), study)
    if key and (instead := without_one_prediction(study)):
        raise InputError(f"{key!r} degrades one numeric prediction, but there is {instead}.")
    if "unlabelled_rows" in study and study["population"] == "finite":
        raise InputError("'unlabelled_rows' does not go with population: finite, a whole table's.")
    if "unlabelled_rows" in study and AMPLE in study["protocols"]:
        raise InputError(f"'unlabelled_rows' does not go with {AMPLE!r}, which sets its own N.")
    if "selection" in study:
        if "pool" in _protocols(study):
            raise InputError(
                "'selection' runs under 'fresh' alone. Remove 'pool' from `protocols`."
            )
        if key := first_of(("cluster", "strata", "labelling"), study):
            raise InputError(f"'selection' labels single rows by its own rule, without {key!r}.")
    if study["plot"] != "width_and_coverage" and (key := first_of(("x", "measures"), study)):
        raise InputError(f"The key {key!r} does not go with the plot {study['plot']!r}.")


def _table(study: Spec, plugins: Mapping[str, str]) -> Spec:
    if "data" not in study:
        raise InputError("The key 'data' is missing.")
    if "predictor" in study:
        if "model" not in study["predictor"]:
            raise InputError("The predictor's key 'model' is missing.")
        if study["predictor"]["model"].isidentifier():
            check_model(study["predictor"], has_categories(study))
    outcome = _checked_question(study, plugins)
    protocols = ["pool"] if study["population"] == "finite" else ["pool", "fresh"]
    data = _data(study["data"])
    _check_reading(study)
    joined = {"labels_from": _source(study["labels_from"])} if "labels_from" in study else {}
    protocols = study.get("protocols", protocols)
    return {"data": data, "outcome": outcome, "protocols": protocols} | joined


def _check_predictions(study: Spec, plugins: Mapping[str, str]) -> None:
    given = [key for key in PREDICTION_KEYS if key in study]
    if len(given) > 1:
        raise InputError(f"Give exactly one of the keys {listing(given)}. {_HOW_TO_UNSET}")
    # A forgotten prediction must not pass for a study of the labels alone.
    defaults = [] if "text" in study else DEFAULT_METHODS
    method_labels = [*study.get("methods", defaults), *study.get("audit", {}).get("methods", [])]
    if any(_lacks_predictions(study, study_method(label, plugins)) for label in method_labels):
        raise InputError(
            "Give exactly one of 'prediction' (a column) and 'predictor' (a model to fit). For "
            "the labels alone, give `methods`, with only classical and auto."
        )


def _lacks_predictions(study: Spec, method: Method) -> bool:
    """Return whether the study has nothing from which the method has an answer of its own."""
    if study.keys() & PREDICTION_KEYS or not has_labels_alone(for_method(study, method)):
        return False
    return method.uses_predictions and method.own_labels_only() is None


def without_one_prediction(study: Spec) -> str:
    """What the study has in place of one numeric prediction of its outcome, if anything."""
    if has_categories(study):
        return "predicted categories"
    columns = _request(study).columns
    others = {
        "predictions": "several predictions",
        "predicted": "predicted covariates" if "formula" in study else "an expression",
    }
    instead = next((others[key] for key in others if key in columns), "no prediction")
    return "" if "prediction" in columns else instead


def _check_labelling(study: Spec) -> None:
    if study.get("labelling") == "scattered" and "cluster" not in study:
        raise InputError("`labelling: scattered` needs `cluster`, over which it scatters labels.")
    if study.get("labelling") == "chosen" and (instead := without_one_prediction(study)):
        raise InputError(
            "`labelling: chosen` picks rows by one numeric prediction of the outcome, but this "
            f"study has {instead}. Remove `labelling`."
        )
    key = first_of(("labelling", "audit", *EXPERIMENT_KEYS), study)
    if key and "label_probability" in study:
        raise InputError(
            f"The key {key!r} is for trials, which do their own labelling, so it does not go "
            "with 'label_probability'."
        )


def _check_reading(study: Spec) -> None:
    form = study["data"] if isinstance(study["data"], dict) else {}
    checked_separator(study.get("separator"))
    checked_encoding(study.get("encoding"))
    if "labels_from" in study and "id" not in study:
        raise InputError("The key 'labels_from' needs 'id', the column that names the rows.")
    key = first_of(("sheet", "separator", "encoding"), study)
    if key and "loader" in form and "labels_from" not in study:
        raise InputError(
            f"The key {key!r} does not go with a loader, which opens the files itself."
        )
    key = first_of(("id", "labels_from", "separator", "encoding"), study)
    if key and "bundled" in form:
        raise InputError(f"The key {key!r} does not go with a bundled table.")


def _data(data: str | Spec) -> str | Spec:
    if isinstance(data, dict) and len(data.keys() & {"url", "bundled", "loader"}) != 1:
        raise InputError("'data' must be a path, {url: …, sha256: …} or {files: […], loader: …}.")
    if isinstance(data, str) or "url" in data:
        return _source(data)
    return data | ({"files": list(map(_source, data["files"]))} if "files" in data else {})


def _source(data: str | Spec) -> str | Spec:
    if isinstance(data, str):
        if "://" in data:
            raise InputError("A download needs its hash: write data: {url: …, sha256: …}.")
        return str(Path(data).expanduser())
    return download(data)
