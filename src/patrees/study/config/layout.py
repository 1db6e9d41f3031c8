"""Where the pipeline keeps its files, relative to the working directory."""

from pathlib import Path

from patrees.study.config.settings import Spec, Study, plain_name, sources_of

BY_HAND = "data/manual/{file}"
DOWNLOAD = "data/downloads/{study}/{file}"
PREPARED = "data/prepared/{study}{tag}.parquet"
FACTS = "data/prepared/{study}{tag}.json"
PREDICTED = "data/predicted/{study}{tag}.parquet"
CHUNK = "results/trials/{study}/{part}/{start}-{stop}.parquet"
# Every trial that was ever finished. It is no rule's output, so Snakemake never removes it.
STORE = "results/store/{study}"
STUDY_SUMMARY = "results/summaries/{study}.{part}.csv"
STUDY_TIMINGS = "results/summaries/timings/{study}.{part}.csv"
DESCRIPTION = "results/summaries/{study}.description.json"
ESTIMATES = "results/estimates/{study}.csv"
SUMMARY = "results/summary.csv"
TIMINGS = "results/timings.csv"
ARCHIVE = "results/archive.zip"
ARCHIVE_TARGET = "archive"
SUMMARY_STAMP = "results/summaries/estimators.txt"
FIGURE_FILES = [f"results/figures/{{figure}}.{kind}" for kind in ("pdf", "png", "svg")]
TABLE_FILES = ["results/tables/{study}.tex", "results/tables/{study}.md"]
REPORT = "results/report.html"
CLAIMS = "results/claims.csv"
BOARD_TARGET = "leaderboard"
LEADERBOARD = "results/leaderboard.csv"
LEADERBOARD_STAMP = "results/summaries/leaderboard.json"
LOGS = "results/logs"
JOB_SETTINGS = ".snakemake/settings"
RUN_LOG = "results/logs/snakemake.log"

# The pipeline may write over anything under these.
MANAGED = (
    *("data/downloads", "data/prepared", "data/predicted", "results/trials", "results/summaries"),
    *("results/estimates", "results/figures", "results/tables", LOGS, SUMMARY, CLAIMS, REPORT),
    *(LEADERBOARD, TIMINGS, ARCHIVE, "results/store"),
)


def workflow_root() -> Path:
    """A wheel holds the workflow inside the package; a checkout holds it at its top."""
    package = Path(__file__).parents[2]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def source_paths(name: str, variant: Spec) -> list[str]:
    """A study and its entry on the leaderboard share their downloads."""
    study = plain_name(name)
    return [
        source if isinstance(source, str) else DOWNLOAD.format(study=study, file=source["file"])
        for source in sources_of(variant)
    ]


def source_files(study: Study, tag: str) -> list[str]:
    # Snakemake would take braces for wildcards. The job's settings name the file anyway.
    paths = source_paths(study.name, study.prepared_variant(tag))
    return [path for path in paths if "{" not in path]


def training_file(study: Study, tag: str) -> str:
    """The prepared table from which the predicted one with this tag is made."""
    return PREPARED.format(study=study.name, tag=study.prepared_tags[study.table_tags.index(tag)])


def table_files(study: Study) -> list[str]:
    """Each variant's table with predictions; none for a simulated study."""
    return [
        PREDICTED.format(study=study.name, tag=own)
        if "predictor" in variant
        else PREPARED.format(study=study.name, tag=prepared)
        for variant, prepared, own in zip(
            study.variants, study.prepared_tags, study.table_tags, strict=False
        )
    ]


def facts_files(study: Study) -> list[str]:
    """One for each variant of a table."""
    return [FACTS.format(study=study.name, tag=tag) for tag in study.prepared_tags]


def leaderboard_files(figure: str) -> list[str]:
    named = (file.format(figure=figure, study=figure) for file in (*FIGURE_FILES, *TABLE_FILES))
    return [LEADERBOARD, LEADERBOARD_STAMP, *named]


def timings_beside(summary: str | Path) -> Path:
    """Return the file of run times that is written with a study's summary."""
    return Path(STUDY_TIMINGS).with_name(Path(summary).name)


def is_managed(path: str) -> bool:
    places = {Path(path).resolve(), Path(path).absolute()}
    return any(place.is_relative_to(Path(own).resolve()) for own in MANAGED for place in places)
